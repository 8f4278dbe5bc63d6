"""Questions put to sample paths, with no refit."""

from volt_core.risk.attribution import contributions
from volt_core.risk.curves import PowerCurve
from volt_core.risk.drawdowns import drawdown
from volt_core.risk.energies import Energy, energy
from volt_core.risk.positions import Position, position
from volt_core.risk.probabilities import Probability, probability
from volt_core.risk.spells import ramp, weather_window
from volt_core.risk.tails import Estimate, expected_shortfall, quantiles, value_at_risk

__all__ = [
    "Energy",
    "Estimate",
    "Position",
    "PowerCurve",
    "Probability",
    "contributions",
    "drawdown",
    "energy",
    "expected_shortfall",
    "position",
    "probability",
    "quantiles",
    "ramp",
    "value_at_risk",
    "weather_window",
]
