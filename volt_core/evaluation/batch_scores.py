"""The scores of `cases`, for a batch of price forecasts that stays on its GPU."""

import math

import numpy as np

from volt_core.models.auto.price_batches import PriceBatch
from volt_core.simulation.ceiling import PATHS_READ, ceiling_above, ceiling_ranks
from volt_core.simulation.device import Array


def score_batch(batch: PriceBatch, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each forecast's table of scores and move ranks, and the prices at which its paths end.

    `outcomes` are (forecasts, 1 + steps) prices, from that at the origin. Paths are continuous, so
    none ties with an outcome.
    """
    device, xp, n = batch.device, batch.device.xp, batch.moves.shape[2]
    seen = device.put(np.log(outcomes).T[..., None]) - batch.origins
    ordered = batch.moves.sort().values
    read = ordered if n <= PATHS_READ else batch.moves[..., :PATHS_READ].sort().values
    quantiles = (read[..., rank, None].exp() for rank in ceiling_ranks(read.shape[2]))
    ceiling = ceiling_above(*quantiles).log()
    misses = ordered.clamp_(max=ceiling).sub_(seen[1:])
    # E|X - y| - E|X - X'| / 2, the second term by order statistics.
    crps = misses.abs().mean(2) - misses @ device.put((2 * np.arange(n) - n + 1) / n**2)
    absolute_error = (misses[..., (n - 1) // 2] + misses[..., n // 2]).abs() / 2
    rank = _share_below(misses, 0.0)
    steps = batch.moves.clamp(max=ceiling).diff(dim=0, prepend=seen[:1].expand(-1, -1, n))
    move_rank = _share_below(steps, seen.diff(dim=0))
    del ordered, read, misses, steps
    rows = [rank, crps, -_log_density(batch, seen[1:]), absolute_error, move_rank]
    tables = device.get(xp.stack(rows).permute(2, 0, 1))
    tables[:, 0][np.isnan(outcomes[:, 1:])] = np.nan
    tables[:, -1][np.isnan(np.diff(outcomes))] = np.nan
    return tables, device.get((batch.moves[-1] + batch.origins).exp())


def _share_below(values: Array, bound: Array) -> Array:
    return (values < bound).sum(2).double() / values.shape[2]


def _log_density(batch: PriceBatch, seen: Array) -> Array:
    """Of the log price: the mixture of `density.integrate_mean_shock`."""
    steps, _, n = batch.moves.shape
    counts, response = batch.device.put(np.arange(1.0, steps + 1)[:, None, None]), batch.response()
    spreads = response / counts.sqrt()
    z = (seen - batch.moves + response * batch.normals.cumsum(0) / counts) / spreads
    return (-z * z / 2 - spreads.log()).logsumexp(2) - math.log(n * math.sqrt(2 * math.pi))
