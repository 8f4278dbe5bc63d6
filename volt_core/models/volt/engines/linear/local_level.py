"""The volatility GP and the data GP in O(T): both are a random walk seen through noise."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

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
from volt_core.simulation.compiled import compiled, inlined

_LOG_2PI = math.log(2 * math.pi)
_STRIDES, _TOLERANCE = 8, 1e-3
_GOLDEN, _INWARDS = (3 - math.sqrt(5)) / 2, 0.005

# What a GP gives for one value of its parameter, starting with its log marginal likelihood.
Conditioned = tuple[float, ...]


def fit_volatility_gp(log_volatility: np.ndarray, times: np.ndarray) -> VolatilityGp:
    volvol, (log_marginal, last, variance) = _fit_volatility(log_volatility, times)
    return VolatilityGp(volvol, log_marginal, last, variance)


def fit_data_gp(
    values: np.ndarray, times: np.ndarray, step_variances: np.ndarray, mean: Mean
) -> DataGp:
    """The best scale and mean have closed forms, which leaves a search over noise / scale."""
    if isinstance(mean, Magpie):
        residuals, terms = values - mean.means(values)[:-1], 0
    else:
        residuals, terms = values, 1 if mean == "constant" else 2
    ratio, found = _fit_data(residuals, times, terms, step_variances)
    log_marginal, scale, last, variance, intercept, drift = found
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


@compiled
def _fit_volatility(values: np.ndarray, times: np.ndarray) -> tuple[float, Conditioned]:
    return _maximise(_given_volvol, (values, times), VOLVOL_BOUNDS)


@compiled
def _fit_data(
    values: np.ndarray, times: np.ndarray, terms: int, step_variances: np.ndarray
) -> tuple[float, Conditioned]:
    return _maximise(_given_noise, (values, times, terms, step_variances), NOISE_RATIO_BOUNDS)


@compiled
def _given_volvol(volvol: float, data: tuple[np.ndarray, np.ndarray]) -> Conditioned:
    """The log marginal likelihood, and the last value's posterior mean and variance."""
    values, times = data
    residuals, added = np.empty(len(times)), np.empty(len(times))
    for i in range(len(times)):
        residuals[i] = values[i] - values[0] + volvol * times[i] / 2
        added[i] = volvol * (times[i] - (times[i - 1] if i else 0.0))
    squares, log_determinant, last, variance, _, _ = _filter(
        residuals, times, 0, added, VOLATILITY_GP_NOISE
    )
    log_marginal = -0.5 * (squares + log_determinant + len(times) * _LOG_2PI)
    return log_marginal, values[0] - volvol * times[-1] / 2 + last, variance


@compiled
def _given_noise(ratio: float, data: tuple[np.ndarray, np.ndarray, int, np.ndarray]) -> Conditioned:
    """The log marginal likelihood at the best scale, that scale, and the rest of `_filter`'s."""
    found, n = _filter(*data, ratio), len(data[0])
    squares, log_determinant = found[:2]
    scale = max(squares / n, MIN_SCALE)
    log_marginal = -0.5 * (squares / scale + log_determinant + n * (math.log(scale) + _LOG_2PI))
    return (log_marginal, scale) + found[2:]  # noqa: RUF005


@inlined
def _maximise(
    given: Callable[[float, Any], Conditioned], data: Any, bounds: tuple[float, float]
) -> tuple[float, Conditioned]:
    """The parameter with the highest likelihood, by golden section of its log, and what it gives.

    A coarse scan comes first: these likelihoods have flat ends on which a local search strands.
    """
    low, high = math.log(bounds[0]), math.log(bounds[1])
    stride = (high - low) / _STRIDES
    best, peak = low, given(bounds[0], data)
    for i in range(1, _STRIDES + 1):
        found = given(math.exp(low + i * stride), data)
        if found[0] > peak[0]:
            best, peak = low + i * stride, found
    low, high = max(best - stride, low), min(best + stride, high)
    while high - low > _TOLERANCE:
        far = low if best - low > high - best else high
        # From a bound, one short step inwards shows whether the peak is there.
        point = best + (far - best) * (_GOLDEN if low < best < high else _INWARDS)
        found = given(math.exp(point), data)
        if found[0] > peak[0]:
            best, peak, point = point, found, best
        low, high = (point, high) if point < best else (low, point)
    return math.exp(best), peak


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
