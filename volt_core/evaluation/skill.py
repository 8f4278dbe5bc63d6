"""CRPS skill over a baseline, with an interval that counts calendar time rather than points.

Forecast windows overlap and series move together, so only different stretches of time are
independent evidence. Windows are gathered into slots one window long, slots into blocks at least
two slots long, and the interval is a delete-one-block jackknife of the log CRPS ratio.
"""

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
    paired = ~np.isnan(crps + baseline)
    points, ours, theirs = (
        np.bincount(slots, np.where(paired, each, 0).sum(axis=1)) for each in (1, crps, baseline)
    )
    if not paired.any():
        return {}
    # Kish's effective count: a slot that holds few of the points is little evidence.
    windows = round(points.sum() ** 2 / (points**2).sum())
    with np.errstate(all="ignore"):  # a baseline that was exactly right leaves no ratio
        ratio = ours.sum() / theirs.sum()
        spread = _log_margin(ours, theirs, points, windows)
        skill, low, high = 1 - ratio * np.exp([0, spread, -spread])
    fields = {"independent_windows": windows, "skill": skill if np.isfinite(skill) else None}
    return fields | ({"skill_low": low, "skill_high": high} if np.isfinite(low + high) else {})


def _log_margin(ours: np.ndarray, theirs: np.ndarray, points: np.ndarray, windows: int) -> float:
    if windows < MIN_WINDOWS:
        return np.nan
    # Blocks lengthen as evidence grows, to outlast spells of volatility as well as overlap.
    wanted = min(windows // 2, round(windows ** (2 / 3)))
    blocks = ((points.cumsum() - points / 2) / points.sum() * wanted).astype(int)
    used = np.bincount(blocks, points) > 0
    a, b = (np.bincount(blocks, each)[used] for each in (ours, theirs))
    without = np.log((a.sum() - a) / (b.sum() - b))
    freedom = len(without) - 1
    # Neighbouring blocks share up to a window, which the jackknife cannot see.
    variance = freedom * without.var() * (1 + len(without) / windows)
    margin = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance)
    return float(margin) if margin > 0 else np.nan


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
