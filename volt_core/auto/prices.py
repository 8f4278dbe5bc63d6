"""`auto` for prices: Volt's data GP and rollout, on `auto`'s volatility and a stated drift."""

import math
from functools import partial

import numpy as np

from volt_core.auto.volatility import Shocks, fit_volatility
from volt_core.device import Array, Device
from volt_core.engines.interface import DataGp, Mean
from volt_core.engines.linear.rollouts import roll_out
from volt_core.feedback import feedback_warnings
from volt_core.history import History
from volt_core.kinds import MODEL_SCALE
from volt_core.magpie import Magpie
from volt_core.oddities import stale_returns
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.returns import Standardised
from volt_core.rollout import Rollout
from volt_core.sampling import Sampler

# Annual standard deviations a year. A prior, never fitted: see docs/auto.md.
DRIFT_PRIOR = {"stock": 0.35, "fx": 0.0}
# No one bad value may set the drift: a squared return counts as at most this many usual ones.
_OUTLIER = 100.0


def simulate_prices(history: History, options: AutoOptions, sampler: Sampler) -> Simulation:
    transform, year = MODEL_SCALE[history.kind], history.steps_per_year
    data = Standardised.of(history, transform)
    squared = data.squared_returns
    if history.kind == "stock":
        # A halt hides a stock's volatility, where a peg really removes a currency's.
        squared = np.where(stale_returns(history.values), np.nan, squared)
    fit = fit_volatility(squared, np.sign(np.diff(data.values)), data.elapsed, year, options)

    tamed = np.minimum(squared, _OUTLIER * fit.fitted.mean() ** 2)
    annual_deviation = data.unit * math.sqrt(year * np.nanmean(tamed))
    annual_drift = options.drift
    if annual_drift is None:
        annual_drift = DRIFT_PRIOR[history.kind] * annual_deviation
    managed = history.kind == "fx" and options.parameter_uncertainty
    doubt = _drift_beyond_chance(data, year, annual_deviation) if managed else 0.0
    mean: Mean = "linear"
    if options.mean and options.mean != "constant" and options.k:
        mean = Magpie(options.mean, options.k)
    gp, theta = _noiseless_gp(data, mean, annual_drift / year / data.unit), options.theta or 0.0

    shocks, device = fit.draw(sampler), sampler.device
    own_drifts = sampler.normal(1) * (doubt / year / data.unit)
    respond = partial(_respond, gp, shocks, own_drifts / shocks.scale, theta, device)
    rollout = Rollout(respond, sampler.normal(), data.origin, data.unit, transform, device)
    return Simulation(
        paths=rollout.paths(),
        log_density=rollout.log_density,
        parameters=fit.parameters(data.unit)
        | {"annual_drift": annual_drift, "annual_drift_spread": doubt},
        volatility=np.concatenate([fit.fitted[:1], fit.fitted]) * data.unit,
        volatility_paths=sampler.by_path(shocks.volatility * data.unit),
        warnings=feedback_warnings(mean, sampler.horizon, theta),
    )


def _drift_beyond_chance(data: Standardised, year: float, annual_deviation: float) -> float:
    """How far the past annual drift is beyond chance: 0 for five floating rates in six.

    A crawling peg may go on, stop or turn, so this widens the bands and does not move them.
    """
    years = data.elapsed.sum() / year
    past = data.unit * data.values[0] / years
    return math.sqrt(max(past**2 - 2 * annual_deviation**2 / years, 0))


def _noiseless_gp(data: Standardised, mean: Mean, drift: float) -> DataGp:
    """A close is a traded price, and the volatility is already on the returns' own scale."""
    last_mean = mean.means(data.values)[-2] if isinstance(mean, Magpie) else 0.0
    times = data.times
    return DataGp(
        values=data.values,
        times=times,
        step_variances=np.zeros(0),
        mean=mean,
        intercept=-drift * times[-1],
        drift=drift,
        scale=1.0,
        noise=0.0,
        log_marginal=math.nan,
        last_residual=-last_mean,
        last_variance=0.0,
    )


def _respond(
    gp: DataGp, shocks: Shocks, pushes: Array, theta: float, device: Device, normals: Array
) -> Array:
    return roll_out(gp, shocks.scale, shocks.numerators(normals) + pushes, theta, device)
