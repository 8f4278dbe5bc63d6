"""Quantiles, value at risk and expected shortfall at each step."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from volt_core.errors import OptionError
from volt_core.risk.monte_carlo import (
    Z_95,
    Balance,
    by_step,
    error_of_mean,
    paths_needed,
    share_variance,
)
from volt_core.risk.positions import Position

_SMALLEST_TAIL = 1e-12


@dataclass(frozen=True, eq=False)
class Estimate:
    """A figure at each step, with its Monte Carlo standard error. Both are NaN if unresolved.

    Attributes:
        resolved: Whether there are enough paths for every level that was asked for.
        paths_needed: The fewest that are enough.
        note: Why a figure is NaN or infinite, and what to do about it.
    """

    value: np.ndarray
    error: np.ndarray
    resolved: bool
    paths_needed: int
    note: str | None


def quantiles(position: Position, levels: ArrayLike) -> Estimate:
    """(len(levels), horizon), or (horizon,) for one number. Interpolated as by `numpy.quantile`."""
    shape, wanted = np.shape(levels), _checked(levels)
    found = [_quantiles(block, wanted, position.balance) for block in by_step(position.paths)]
    value, error = (np.concatenate(parts).T for parts in zip(*found, strict=True))
    n_paths = len(position.paths)
    needed = np.array([paths_needed(min(level, 1 - level)) for level in wanted])
    value[needed > n_paths] = error[needed > n_paths] = np.nan
    most, note = int(needed.max()), None
    if most > n_paths:
        note = f"{n_paths:,} paths cannot resolve so far a tail. It takes {most:,}."
    return Estimate(value.reshape(*shape, -1), error.reshape(*shape, -1), not note, most, note)


def value_at_risk(position: Position, level: float = 0.99) -> Estimate:
    """The loss from the origin to each step that is exceeded with probability 1 - `level`."""
    (level,) = _checked(level)
    worst = quantiles(position, 1 - level)
    return replace(worst, value=position.start - worst.value)


def expected_shortfall(position: Position, level: float = 0.99) -> Estimate:
    """The mean of the worst 1 - `level` of losses. Infinite if the loss has no finite mean.

    It is VaR + E[(loss - VaR)+] / (1 - level), which holds with ties too. That form is flat in VaR
    at the true one, so to first order its error is that of the second term alone.
    """
    var = value_at_risk(position, level)
    if position.unbounded_shorts:
        first, *others = position.unbounded_shorts
        note = (
            f"Expected shortfall is infinite: {first!r}{' (among others)' if others else ''} is "
            "held short, and its forecast has no finite mean. The median loss in this tail is "
            f"finite: it is the value at risk at level {(1 + level) / 2:.12g}."
        )
        return replace(
            var,
            value=np.full_like(var.value, np.inf),
            error=np.full_like(var.value, np.nan),
            note=f"{var.note} {note}" if var.note else note,
        )
    if not var.resolved:
        return var
    means, errors, done = [], [], 0
    for block in by_step(position.paths):
        excess = (position.start - block - var.value[done : done + len(block), None]).clip(min=0)
        means.append(excess.mean(axis=1))
        errors.append(error_of_mean(excess, position.balance))
        done += len(block)
    tail = 1 - level
    return replace(
        var, value=var.value + np.concatenate(means) / tail, error=np.concatenate(errors) / tail
    )


def _checked(levels: ArrayLike) -> np.ndarray:
    wanted = np.asarray(levels, dtype=np.float64).ravel()
    if not wanted.size or not (np.minimum(wanted, 1 - wanted) >= _SMALLEST_TAIL).all():
        raise OptionError(
            f"Levels lie between 0 and 1, such as 0.99, and at least {_SMALLEST_TAIL:g} from "
            f"each; got {wanted.tolist()}."
        )
    return wanted


def _quantiles(
    block: np.ndarray, levels: np.ndarray, balance: Balance
) -> tuple[np.ndarray, np.ndarray]:
    """Values and errors, both (steps, levels), from a block of (steps, n_paths).

    The error is Woodruff's: that of the share of paths below the quantile, carried through the
    quantile function. It needs no estimate of a density.
    """
    ordered = np.sort(block, axis=1)
    value = _interpolate(ordered, levels[None])
    reach = Z_95 * np.sqrt(share_variance(block, value, balance))
    spread = _interpolate(ordered, levels + reach) - _interpolate(ordered, levels - reach)
    return value, spread / (2 * Z_95)


def _interpolate(ordered: np.ndarray, levels: np.ndarray) -> np.ndarray:
    rank = levels.clip(0, 1) * (ordered.shape[1] - 1)
    below = np.take_along_axis(ordered, np.floor(rank).astype(np.intp), axis=1)
    above = np.take_along_axis(ordered, np.ceil(rank).astype(np.intp), axis=1)
    return np.minimum(below + rank % 1 * (above - below), above)
