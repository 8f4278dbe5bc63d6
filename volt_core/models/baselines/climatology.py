"""Forecast with climatology: y[t] ~ Uniform{past y[u] : u near t's time of day}.

y is the series in its own units. Steps are independent. With no daily clock, every u is near.
"""

import math
from dataclasses import dataclass

import numpy as np

from volt_core.data.coercion import utc_times
from volt_core.data.series import TimeSeries
from volt_core.options.baselines import ClimatologyOptions
from volt_core.result import Simulation
from volt_core.simulation.sampling import Sampler

_HOUR, _DAY = 3600.0, 86_400.0
_LEAST_DAYS = 3
_LEAST_POOL = 5


def simulate(history: TimeSeries, options: ClimatologyOptions, sampler: Sampler) -> Simulation:
    pools = _pools(history, sampler.horizon)
    sizes = pools.ends - pools.starts
    picks = (sampler.rng.random((sampler.n_paths, sampler.horizon)) * sizes).astype(np.intp)
    return Simulation(
        paths=pools.values[pools.starts + picks],
        log_density=pools.log_density,
        parameters={"pool_size": sizes.mean()},
    )


@dataclass(frozen=True)
class _Pools:
    """Step i draws from `values[starts[i]:ends[i]]`."""

    values: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    # The values that have a probability of their own: calm, or no power and full power.
    bounds: tuple[float, ...]

    def log_density(self, outcomes: np.ndarray) -> np.ndarray:
        """A kernel estimate, since the pool itself has no density."""
        unit = np.ptp(self.values)
        # A pool of equal values would otherwise have a bandwidth of 0.
        least_spread = (self.values / unit).std() / 4
        found = np.full(len(outcomes), np.nan)
        for step in np.flatnonzero(~np.isnan(outcomes)):
            pool, outcome = self.values[self.starts[step] : self.ends[step]], outcomes[step]
            log_share = 0.0
            if self.bounds:
                # Half an observation each, so that none is 0 or 1.
                counts = np.equal.outer(self.bounds, pool).sum(axis=1) + 0.5
                masses = counts / (len(pool) + (len(self.bounds) + 1) / 2)
                if outcome in self.bounds:
                    found[step] = math.log(masses[self.bounds.index(outcome)])
                    continue
                log_share = math.log1p(-masses.sum())
                pool = self._between_bounds(pool)
            scaled = pool / unit
            bandwidth = 0.75 * max(scaled.std(), least_spread) * len(pool) ** -0.2
            # Mirror images return the mass that the kernels put beyond a bound.
            centres = np.concatenate([scaled, *(2 * at / unit - scaled for at in self.bounds)])
            # Student-t with 4 degrees of freedom: a Gaussian kernel all but rules out a new record.
            z = (outcome / unit - centres) / bandwidth
            kernels = np.logaddexp.reduce(-5 * np.log(np.hypot(1, z / 2)))
            total = len(pool) * bandwidth * unit * 8 / 3
            found[step] = log_share + kernels - math.log(total)
        return found

    def _between_bounds(self, pool: np.ndarray) -> np.ndarray:
        for values in (pool, self.values):
            if (inside := ~np.isin(values, self.bounds)).any():
                return values[inside]
        return np.array([np.mean(self.bounds)])


def _pools(history: TimeSeries, horizon: int) -> _Pools:
    n, bounds = len(history), history.bounds
    clock = _daily_clock(history)
    if clock is None:
        return _Pools(history.values, np.zeros(horizon, int), np.full(horizon, n), bounds)
    seconds, step = clock
    order = np.argsort(seconds % _DAY, kind="stable")
    # Three copies of the day, so that a window across midnight is one slice.
    of_day = (seconds[order] % _DAY + _DAY * np.arange(-1, 2)[:, None]).ravel()
    ahead = step * np.arange(1, horizon + 1) % _DAY
    reach = (max(_HOUR, step) if step <= 3 * _HOUR else 0) + step / 4
    starts, ends = np.searchsorted(of_day, [ahead - reach, ahead + reach])
    thin = ends - starts < _LEAST_POOL
    starts[thin], ends[thin] = 0, n
    return _Pools(np.tile(history.values[order], 3), starts, ends, bounds)


def _daily_clock(history: TimeSeries) -> tuple[np.ndarray, float] | None:
    """Seconds from the origin, and the length of a step, if the time of day can be used."""
    if history.index is None:
        return None
    times = utc_times(history.index)
    seconds = (times - times[-1]) / np.timedelta64(1, "s")
    step = float(np.median(np.diff(seconds) / history.elapsed))
    # A generic series that closes at night has no fixed time of day for a future step.
    steady = abs(seconds[0] + step * (history.steps[-1] - history.steps[0])) < -0.05 * seconds[0]
    enough = step - seconds[0] >= _LEAST_DAYS * _DAY
    return (seconds, step) if steady and enough and step <= _DAY / 2 else None
