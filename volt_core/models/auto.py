"""The default model. Its parts are in `volt_core.auto`."""

from volt_core.auto.levels import simulate_levels
from volt_core.auto.prices import simulate_prices
from volt_core.history import History
from volt_core.kinds import PRICE_KINDS
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.sampling import Sampler


def simulate(history: History, options: AutoOptions, sampler: Sampler) -> Simulation:
    """Prices wander, so their returns are modelled. Anything else may return to a level."""
    model = simulate_prices if history.kind in PRICE_KINDS else simulate_levels
    return model(history, options, sampler)
