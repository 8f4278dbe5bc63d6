"""CRPS skill over a baseline, with an interval that counts calendar time rather than points.

Forecast windows overlap and series move together, so only different stretches of time are
independent evidence. Windows are gathered into slots one window long, slots into blocks at least
two slots long, and the interval is a delete-one-block jackknife of the log CRPS ratio.
"""

import math
from typing import Any

import numpy as np
from scipy.special import stdtrit

CONFIDENCE = 0.95
# Four blocks of two windows: the least for which the interval holds its rate.
MIN_WINDOWS = 8
THIN_WINDOWS = 20


def time_slots(windows: np.ndarray) -> np.ndarray:
    """Number (start, end) windows by stretches of time, each as long as its longest window."""
    slots = np.empty(len(windows), int)
    order = np.argsort(windows[:, 0], kind="stable")
    slot, opened, closes = -1, 0, -np.inf
    for row, (start, end) in zip(order, windows[order].tolist(), strict=True):
        if start >= closes:
            slot, opened = slot + 1, start
        closes = max(closes, opened + end - start)
        slots[row] = slot
    return slots


def measure_skill(crps: np.ndarray, baseline: np.ndarray, slots: np.ndarray) -> dict[str, Any]:
    """The skill fields of `reports.Scores`, from (windows, leads) scores with NaN for none."""
    return _skills(*(each.sum(axis=1, keepdims=True) for each in _by_slot(crps, baseline, slots)))[
        0
    ]


def skill_by_lead(
    crps: np.ndarray, baseline: np.ndarray, slots: np.ndarray
) -> list[dict[str, Any]]:
    """The same for each lead alone."""
    return _skills(*_by_slot(crps, baseline, slots))


def _by_slot(crps: np.ndarray, baseline: np.ndarray, slots: np.ndarray) -> list[np.ndarray]:
    """(slots, leads): how many points both scored, and the total of each."""
    paired, leads = ~np.isnan(crps + baseline), crps.shape[1]
    cells = (slots[:, None] * leads + np.arange(leads)).ravel()
    return [
        np.bincount(cells, np.where(paired, each, 0).ravel()).reshape(-1, leads)
        for each in (1, crps, baseline)
    ]


def _skills(points: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> list[dict[str, Any]]:
    """One for each column. Those with the same points share their blocks, and go together."""
    found: list[dict[str, Any]] = [{} for _ in points.T]
    alike: dict[bytes, list[int]] = {}
    for column in np.flatnonzero(points.any(axis=0)).tolist():
        alike.setdefault(points[:, column].tobytes(), []).append(column)
    for columns in alike.values():
        counts, a, b = points[:, columns[0]], ours[:, columns], theirs[:, columns]
        # Kish's effective count: a slot that holds few of the points is little evidence.
        windows = round(counts.sum() ** 2 / (counts**2).sum())
        with np.errstate(all="ignore"):  # a baseline that was exactly right leaves no ratio
            ratios, spreads = a.sum(0) / b.sum(0), _log_margins(a, b, counts, windows)
            figures = 1 - ratios[:, None] * np.exp(np.outer(spreads, [1, -1]))
        for column, skill, (low, high) in zip(columns, 1 - ratios, figures.tolist(), strict=True):
            found[column] = {
                "independent_windows": windows,
                "skill": skill if math.isfinite(skill) else None,
            } | ({"skill_low": low, "skill_high": high} if math.isfinite(low + high) else {})
    return found


def _log_margins(
    ours: np.ndarray, theirs: np.ndarray, points: np.ndarray, windows: int
) -> np.ndarray:
    if windows < MIN_WINDOWS:
        return np.full(ours.shape[1], np.nan)
    # Blocks lengthen as evidence grows, to outlast spells of volatility as well as overlap.
    wanted = min(windows // 2, round(windows ** (2 / 3)))
    blocks = ((points.cumsum() - points / 2) / points.sum() * wanted).astype(int)
    used = points > 0
    starts = np.flatnonzero(np.diff(blocks[used], prepend=-1))
    a, b = (np.add.reduceat(each[used], starts) for each in (ours, theirs))
    without = np.log((a.sum(0) - a) / (b.sum(0) - b))
    freedom = len(without) - 1
    # Neighbouring blocks share up to a window, which the jackknife cannot see.
    variance = freedom * without.var(0) * (1 + len(without) / windows)
    margins = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance)
    return np.where(margins > 0, margins, np.nan)


def describe_skill(
    baseline: str,
    skill: float | None = None,
    skill_low: float | None = None,
    skill_high: float | None = None,
    independent_windows: int = 0,
) -> str:
    """What the figures support, in plain words."""
    if skill is None:
        return f"There is no skill figure: {baseline} gave no usable score on these windows."
    count = f"{independent_windows} independent window{'s' * (independent_windows != 1)}"
    if skill == 0:
        found = f"The scores are those of the baseline, {baseline}, over {count}."
    else:
        side = "lower" if skill > 0 else "higher"
        found = f"CRPS was {abs(skill):.1%} {side} than that of {baseline}, over {count}."
    if independent_windows < MIN_WINDOWS:
        return (
            f"{found} The evidence is too thin to judge skill or calibration: an interval needs "
            f"{MIN_WINDOWS} windows. Use more history, more origins or a shorter horizon."
        )
    if skill_low is not None and skill_high is not None:
        verdict = "better" if skill_low > 0 else "worse" if skill_high < 0 else None
        found += (
            f" The {CONFIDENCE:.0%} interval for skill is {skill_low:+.1%} to {skill_high:+.1%}, "
            + (f"so the model did {verdict}." if verdict else "so the difference may be chance.")
        )
    if independent_windows < THIN_WINDOWS:
        found += " The evidence is thin, so treat every figure here as rough."
    return found
