"""Choose `auto`'s form by the kind of series."""

from volt_core.data.kinds import PRICE_KINDS
from volt_core.data.series import TimeSeries
from volt_core.models.auto.levels import LevelFit
from volt_core.models.auto.prices import PriceFit
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.simulation.sampling import Sampler


def fit(history: TimeSeries, options: AutoOptions, horizon: int) -> PriceFit | LevelFit:
    """Prices wander, so their returns are modelled. Anything else may return to a level."""
    if history.kind in PRICE_KINDS:
        return PriceFit(history, options)
    return LevelFit(history, options, horizon)


def simulate(history: TimeSeries, options: AutoOptions, sampler: Sampler) -> Simulation:
    return fit(history, options, sampler.horizon).simulate(sampler)
