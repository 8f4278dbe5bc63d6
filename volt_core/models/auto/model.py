"""Choose `auto`'s form by the kind of series."""

from dataclasses import replace
from typing import TYPE_CHECKING

from volt_core.data.kinds import PRICE_KINDS
from volt_core.data.series import TimeSeries
from volt_core.models.auto.prices import PriceFit
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.simulation.sampling import Sampler

if TYPE_CHECKING:
    from volt_core.models.auto.levels import LevelFit
    from volt_core.models.auto.weather.fit import WeatherFit

    Fit = PriceFit | LevelFit | WeatherFit


def fit(history: TimeSeries, options: AutoOptions, horizon: int) -> "Fit":
    """Prices wander, so their returns are modelled. Anything else may return to a level."""
    if history.kind in PRICE_KINDS:
        return PriceFit(history, options)
    # These load much of scipy, which a forecast of prices can do without.
    from volt_core.models.auto.levels import LevelFit
    from volt_core.models.auto.weather.fit import WeatherFit
    from volt_core.models.auto.weather.guidance import NoGuidance

    if history.kind == "generic" or (history.kind == "wind" and history.covariates is None):
        return LevelFit(history, options, horizon)
    try:
        return WeatherFit(history, options, horizon)
    except NoGuidance as reason:
        bare = fit(replace(history, covariates=None), options, horizon)
        assert not isinstance(bare, PriceFit)
        bare.warnings += (f"The weather forecast was not used: {reason}.",)
        return bare


def simulate(history: TimeSeries, options: AutoOptions, sampler: Sampler) -> Simulation:
    return fit(history, options, sampler.horizon).simulate(sampler)
