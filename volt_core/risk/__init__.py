"""Questions put to sample paths, with no refit. Needs only numpy and scipy."""

from volt_core.risk.drawdowns import drawdown
from volt_core.risk.positions import Position, position
from volt_core.risk.probabilities import Probability, probability
from volt_core.risk.tails import Estimate, expected_shortfall, quantiles, value_at_risk

__all__ = [
    "Estimate",
    "Position",
    "Probability",
    "drawdown",
    "expected_shortfall",
    "position",
    "probability",
    "quantiles",
    "value_at_risk",
]
