"""The volatility GP and the data GP in O(T): both are a random walk seen through noise."""

import math
from collections.abc import Callable

import numpy as np
import scipy  # loads scipy.optimize on first use, which `auto` never makes

from volt_core.models.volt.engines.interface import (
    MIN_SCALE,
    NOISE_RATIO_BOUNDS,
    VOLATILITY_GP_NOISE,
    VOLVOL_BOUNDS,
    DataGp,
    Mean,
    VolatilityGp,
)
from volt_core.models.volt.magpie import Magpie
from volt_core.simulation.compiled import compiled

_LOG_2PI = math.log(2 * math.pi)


def fit_volatility_gp(log_volatility: np.ndarray, times: np.ndarray) -> VolatilityGp:
    elapsed, start = np.diff(times, prepend=0.0), log_volatility[0]
    moves, half_times = log_volatility - start, times / 2

    def condition(volvol: float) -> tuple[float, float, float]:
        residuals = moves + volvol * half_times
        squares, log_determinant, last, variance, _, _ = _filter(
            residuals, times, 0, volvol * elapsed, VOLATILITY_GP_NOISE
        )
        return -0.5 * (squares + log_determinant + len(times) * _LOG_2PI), last, variance

    volvol = _maximise(lambda volvol: condition(volvol)[0], VOLVOL_BOUNDS)
    log_marginal, last, variance = condition(volvol)
    return VolatilityGp(volvol, log_marginal, start - volvol * half_times[-1] + last, variance)


def fit_data_gp(
    values: np.ndarray, times: np.ndarray, step_variances: np.ndarray, mean: Mean
) -> DataGp:
    """The best scale and mean have closed forms, which leaves a search over noise / scale."""
    n = len(values)
    if isinstance(mean, Magpie):
        residuals, terms = values - mean.means(values)[:-1], 0
    else:
        residuals, terms = values, 1 if mean == "constant" else 2

    def profile(squares: float, log_determinant: float) -> tuple[float, float]:
        scale = max(squares / n, MIN_SCALE)
        return -0.5 * (squares / scale + log_determinant + n * (math.log(scale) + _LOG_2PI)), scale

    def condition(ratio: float) -> tuple[float, ...]:
        return _filter(residuals, times, terms, step_variances, ratio)

    ratio = _maximise(lambda ratio: profile(*condition(ratio)[:2])[0], NOISE_RATIO_BOUNDS)
    squares, log_determinant, last, variance, intercept, drift = condition(ratio)
    log_marginal, scale = profile(squares, log_determinant)
    return DataGp(
        values=values,
        times=times,
        step_variances=step_variances,
        mean=mean,
        intercept=intercept,
        drift=drift,
        scale=scale,
        noise=scale * ratio,
        log_marginal=log_marginal,
        last_residual=last,
        last_variance=scale * variance,
    )


def _maximise(objective: Callable[[float], float], bounds: tuple[float, float]) -> float:
    """A coarse scan first: these likelihoods have flat ends on which a local search strands."""
    grid = np.linspace(math.log(bounds[0]), math.log(bounds[1]), 9).tolist()
    heights = [objective(math.exp(point)) for point in grid]
    peak = heights.index(max(heights))
    near = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
    if grid[peak] in near:
        inwards = grid[peak] + (0.01 if peak == 0 else -0.01)
        if objective(math.exp(inwards)) <= heights[peak]:
            return math.exp(grid[peak])
    found = scipy.optimize.minimize_scalar(
        lambda point: -objective(math.exp(point)), bounds=near, options={"xatol": 1e-3}
    )
    return math.exp(found.x if -found.fun > heights[peak] else grid[peak])


@compiled
def _filter(
    values: np.ndarray, times: np.ndarray, terms: int, step_variances: np.ndarray, noise: float
) -> tuple[float, float, float, float, float, float]:
    """A Kalman filter that also fits the first `terms` of (intercept, drift) by least squares.

    The filter is linear, so the two regressors pass through it beside the values. Returns the
    residuals' quadratic form, the covariance's log determinant, the last filtered residual and its
    variance, the intercept and the drift.
    """
    offset = values[0] if terms else 0.0  # keeps the sums of squares from cancelling
    level = one = time = variance = log_determinant = 0.0
    yy = y1 = yt = ones = one_time = tt = 0.0
    product = 1.0
    for i in range(len(values)):
        variance += step_variances[i]
        total = variance + noise
        precision = 1 / total
        gain = variance * precision
        y, u, t = values[i] - offset - level, 1 - one, times[i] - time
        level, one, time = level + gain * y, one + gain * u, time + gain * t
        variance = gain * noise
        yy, y1, yt = yy + precision * y * y, y1 + precision * y * u, yt + precision * y * t
        ones, one_time = ones + precision * u * u, one_time + precision * u * t
        tt += precision * t * t
        product *= total  # one logarithm for many steps
        if not 1e-100 < product < 1e100:
            log_determinant, product = log_determinant + math.log(product), 1.0
    drift = (ones * yt - one_time * y1) / (ones * tt - one_time**2) if terms == 2 else 0.0
    intercept = (y1 - drift * one_time) / ones if terms else 0.0
    return (
        yy - intercept * y1 - drift * yt,
        log_determinant + math.log(product),
        level - intercept * one - drift * time,
        variance,
        intercept + offset,
        drift,
    )
