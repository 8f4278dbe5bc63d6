"""The scores of past forecasts, and their summary."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from volt_core.errors import DataError
from volt_core.evaluation.reports import CurvePoint, LeadScores
from volt_core.evaluation.skill import describe_skill, measure_skill, skill_by_lead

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


def calibration_curve(ranks: np.ndarray) -> np.ndarray:
    """The paper's C_p at each of the 99 percentiles."""
    return _curves(ranks.reshape(-1, 1))[0]


def _curves(ranks: np.ndarray) -> np.ndarray:
    """A row for each column of ranks."""
    seen, bins = ~np.isnan(ranks), len(PERCENTILES) + 1
    cells = PERCENTILES.searchsorted(ranks, "right") + bins * np.arange(ranks.shape[1])
    counts = np.bincount(cells[seen], minlength=bins * ranks.shape[1]).reshape(-1, bins).cumsum(1)
    return counts[:, :-1] / counts[:, -1:]


def averages(scores: PointScores) -> dict[str, Any]:
    """The fields of `reports.Scores`, but for skill."""
    return _column_averages(scores[~np.isnan(scores.rank), None])[0]


def _column_averages(scores: PointScores) -> list[dict[str, Any]]:
    rank, seen = scores.rank, ~np.isnan(scores.rank)
    points, gaps = seen.sum(0), _curves(rank) - PERCENTILES

    def mean(values: np.ndarray) -> np.ndarray:
        return np.where(seen, values, 0).sum(0) / points

    columns = {
        "points": points,
        "crps": mean(scores.crps),
        "nll": mean(scores.nll),
        "mae": mean(scores.absolute_error),
        "calibration_error": np.abs(gaps).mean(1),
        "squared_calibration_error": (gaps**2).mean(1),
    }
    coverage = {
        str(width): mean((rank >= (100 - width) / 200) & (rank < (100 + width) / 200))
        for width in BAND_WIDTHS
    }
    pairs = zip(_rows(columns), _rows(coverage), strict=True)
    return [row | {"coverage": shares} for row, shares in pairs]


def _rows(columns: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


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
    leads = np.flatnonzero(~np.isnan(scores.rank).all(axis=0))
    skills = skill_by_lead(scores.crps[:, leads], baseline_crps[:, leads], slots)
    by_lead = zip(leads.tolist(), _column_averages(scores[:, leads]), skills, strict=True)
    return {
        **averages(scores),
        **skill,
        "origins": len(scores.rank),
        "baseline": baseline,
        "summary": describe_skill(baseline, **skill),
        "curve": [CurvePoint(nominal=nominal, observed=observed) for nominal, observed in curve],
        "by_lead": [LeadScores(step=lead + 1, **own, **rest) for lead, own, rest in by_lead],
    }
