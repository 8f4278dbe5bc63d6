"""Each holding's part of a portfolio's value at risk and expected shortfall: Euler's allocation."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from volt_core.risk.assets import assets_of
from volt_core.risk.positions import Allocation, Amounts, allocate
from volt_core.risk.tails import expected_shortfall, value_at_risk

if TYPE_CHECKING:
    from volt_core.joint.result import JointForecast


def contributions(
    forecast: "JointForecast",
    level: float = 0.99,
    *,
    units: Amounts = None,
    shares: Amounts = None,
    value: float | None = None,
) -> pd.DataFrame:
    """A row for each `step` and `series_id` held. The other arguments are those of `position`.

    `expected_shortfall` is the holding's mean loss on the portfolio's worst paths, and
    `value_at_risk` its loss on the paths at their edge. Each sums to the portfolio's figure, and is
    negative for a hedge. `exposure` is the holding's value at the origin.
    """
    table = attribute(allocate(assets_of(forecast), units, shares, value), level)
    if forecast.times is None:
        return table
    return table.set_axis(forecast.times[table["step"].to_numpy() - 1].rename("time"))


def attribute(held: Allocation, level: float) -> pd.DataFrame:
    """As `contributions`, with the whole's `resolved`, `paths_needed` and `note`."""
    whole = held.position()
    var, shortfall = value_at_risk(whole, level), expected_shortfall(whole, level)
    n_paths, horizon = whole.paths.shape
    tail = n_paths * (1 - level)
    # The tail's paths, worst first, and half as many again on the other side of its edge.
    worst = whole.paths.argsort(axis=0)[: math.ceil(1.5 * tail) + 1].copy()
    losses = whole.start - np.take_along_axis(whole.paths, worst, axis=0)
    at_edge = np.zeros(losses.shape)
    at_edge[int(tail / 2) :] = _weights_at(losses[int(tail / 2) :], var.value)
    # The weights of VaR + E[(loss - VaR)+] / (1 - level), which is how the whole is found.
    beyond = (losses > var.value) / tail
    in_tail = beyond + (1 - beyond.sum(axis=0)) * at_edge
    tables = []
    for name, amount in held.amounts.items():
        start = amount * held.assets[name].start
        own = start - np.take_along_axis(held.value_of(name), worst, axis=0)
        part = np.where(np.isfinite(shortfall.value), (in_tail * own).sum(axis=0), np.nan)
        columns = {
            "step": np.arange(1, horizon + 1),
            "series_id": name,
            "exposure": start,
            "value_at_risk": (at_edge * own).sum(axis=0),
            "expected_shortfall": part,
            "fraction": part / np.where(shortfall.value == 0, np.nan, shortfall.value),
            "resolved": var.resolved,
            "paths_needed": var.paths_needed,
            "note": shortfall.note,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables).sort_values("step", kind="stable", ignore_index=True)


def _weights_at(losses: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Those of a line fitted to the paths and read at `target`, which they give exactly."""
    mean = losses.mean(axis=0)
    centred = losses - mean
    spread = (centred**2).sum(axis=0)
    # Paths that tie differ from their mean only by rounding.
    spread = np.where(np.ptp(losses, axis=0) > 0, spread, np.inf)
    return 1 / len(losses) + centred * (target - mean) / spread
