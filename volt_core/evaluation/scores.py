"""Scores of sample paths against outcomes, and their summary."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from volt_core.errors import DataError
from volt_core.evaluation.reports import CurvePoint, LeadScores
from volt_core.evaluation.skill import describe_skill, measure_skill

PERCENTILES = np.arange(1, 100) / 100
BAND_WIDTHS = (50, 80, 90, 95)
# Leaves room to add up any number of scores that fits in memory.
_LARGEST_SCORE = 1e290


@dataclass(frozen=True)
class PointScores:
    """Arrays of one shape, whose last axis is the lead. NaN where there was no outcome."""

    rank: np.ndarray
    crps: np.ndarray
    nll: np.ndarray
    absolute_error: np.ndarray

    @classmethod
    def stack(cls, rows: "list[PointScores]") -> Self:
        """One row for each forecast, from single forecasts or from earlier stacks."""
        return cls(**{name: np.vstack([vars(row)[name] for row in rows]) for name in vars(rows[0])})

    def __getitem__(self, key: Any) -> Self:
        return type(self)(**{name: array[key] for name, array in vars(self).items()})


def score_paths(
    paths: np.ndarray, outcomes: np.ndarray, log_density: np.ndarray, rng: np.random.Generator
) -> PointScores:
    """Score (n_paths, horizon) paths against one outcome a step.

    The rank is the share of paths below the outcome, so `rank < p` is the paper's event that the
    outcome fell below quantile p. Ties, as at calm wind, are broken at random.
    """
    n = len(paths)
    misses = np.sort(paths, axis=0) - outcomes
    rank = ((misses < 0).sum(0) + (misses == 0).sum(0) * rng.random(len(outcomes))) / n
    # E|X - y| - E|X - X'| / 2, the second term by order statistics.
    spread = ((2 * np.arange(n) - n + 1)[:, None] * misses).sum(0) / n**2
    return PointScores(
        rank=np.where(np.isnan(outcomes), np.nan, rank),
        crps=np.abs(misses).mean(0) - spread,
        nll=-log_density,
        absolute_error=np.abs(misses[(n - 1) // 2] + misses[n // 2]) / 2,
    )


def calibration_curve(ranks: np.ndarray) -> np.ndarray:
    """The paper's C_p at each of the 99 percentiles."""
    ordered = np.sort(ranks[~np.isnan(ranks)])
    return np.searchsorted(ordered, PERCENTILES) / len(ordered)


def averages(scores: PointScores) -> dict[str, Any]:
    """The fields of `reports.Scores`, but for skill."""
    seen = scores[~np.isnan(scores.rank)]
    gaps = calibration_curve(seen.rank) - PERCENTILES
    return {
        "points": len(seen.rank),
        "crps": seen.crps.mean(),
        "nll": seen.nll.mean(),
        "mae": seen.absolute_error.mean(),
        "calibration_error": np.abs(gaps).mean(),
        "squared_calibration_error": np.mean(gaps**2),
        "coverage": {
            str(width): np.mean(
                (seen.rank >= (100 - width) / 200) & (seen.rank < (100 + width) / 200)
            )
            for width in BAND_WIDTHS
        },
    }


def check_finite(scores: PointScores, label: str) -> None:
    """Refuse scores that no mean, and no JSON, could hold. Dropping them would flatter a model."""
    seen = scores[~np.isnan(scores.rank)]
    if not all((np.abs(values) < _LARGEST_SCORE).all() for values in vars(seen).values()):
        raise DataError(
            f"The scores of {label} are not finite: an outcome lay too far outside its forecast. "
            "Look for a bad value in the series."
        )


def summarise(
    scores: PointScores, baseline: str, baseline_crps: np.ndarray, slots: np.ndarray
) -> dict[str, Any]:
    """The fields of `reports.Calibration` that follow from (origins, horizon) scores."""
    curve = zip(PERCENTILES, calibration_curve(scores.rank), strict=True)
    skill = measure_skill(scores.crps, baseline_crps, slots)
    return {
        **averages(scores),
        **skill,
        "origins": len(scores.rank),
        "baseline": baseline,
        "summary": describe_skill(baseline, **skill),
        "curve": [CurvePoint(nominal=nominal, observed=observed) for nominal, observed in curve],
        "by_lead": [
            LeadScores(
                step=lead + 1,
                **averages(scores[:, lead]),
                **measure_skill(scores.crps[:, [lead]], baseline_crps[:, [lead]], slots),
            )
            for lead in np.flatnonzero(~np.isnan(scores.rank).all(axis=0))
        ],
    }
