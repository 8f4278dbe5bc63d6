"""The shape of a backtest's summary, for the library and for the response schemas."""

from typing import TYPE_CHECKING, Any, Literal, get_args

import pandas as pd
from pydantic import BaseModel, Field

from volt_core.display import Summarised, with_warnings
from volt_core.errors import OptionError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TableName = Literal["scores", "by_lead", "by_series", "by_condition", "value_at_risk", "curve"]

CONDITIONS = {
    "bands": "Bands at all leads",
    "moves": "Every step's move",
    "event": "On event days",
    "no_event": "Away from events",
    "after_break": "After a night or a weekend",
    "day_quarter_1": "In the day's first quarter",
    "day_quarter_2": "In the day's second quarter",
    "day_quarter_3": "In the day's third quarter",
    "day_quarter_4": "In the day's last quarter",
    "lower_tail": "Not under the 1% quantile",
    "upper_tail": "Not over the 99% quantile",
}


class Scores(BaseModel):
    """Averages over forecast points. Lower is better, except for coverage and skill."""

    points: int = Field(description="Outcomes scored.")
    crps: float = Field(description="Continuous ranked probability score.")
    nll: float = Field(description="Negative log density of the outcome, per point.")
    mae: float = Field(description="Mean absolute error of the median.")
    calibration_error: float = Field(
        description="Mean of |observed - nominal| over the 99 percentiles."
    )
    squared_calibration_error: float = Field(
        description="Mean of (observed - nominal)^2 over the 99 percentiles: the paper's error."
    )
    coverage: dict[str, float] = Field(
        description="Share of outcomes inside the central band of each percent width.",
        examples=[{"50": 0.52, "80": 0.79, "90": 0.89, "95": 0.94}],
    )
    skill: float | None = Field(None, description="1 - CRPS / the baseline's. Above 0 is better.")
    skill_low: float | None = Field(
        None, description="The 95% interval for skill. Null with too few independent windows."
    )
    skill_high: float | None = None
    independent_windows: int = Field(
        0, description="How many separate stretches of time the skill rests on."
    )


class LeadScores(Scores):
    step: int = Field(description="Steps after the origin.")


class CurvePoint(BaseModel):
    nominal: float = Field(description="The quantile level.")
    observed: float = Field(description="Share of outcomes that fell below that quantile.")


class VarTest(BaseModel):
    """One-step value at risk. A breach is an outcome below the quantile at 1 - `level`."""

    level: float
    forecasts: int
    breaches: int
    breach_rate: float
    expected_rate: float = Field(description="A right model's rate, with this many paths.")
    kupiec_p: float | None = Field(None, description="Small if the rate is wrong. For one series.")
    christoffersen_p: float | None = Field(
        None, description="Small if breaches bunch. For one series, with origins one step apart."
    )
    note: str | None = None


class ConditionCoverage(BaseModel):
    """How often the 90% band held, or for a tail how often its 1% quantile was not passed.

    `bands` judges the outcomes. The other rows judge each step's move against the paths' moves.
    """

    condition: str = Field(description=f"One of: {', '.join(CONDITIONS)}.")
    label: str = Field(description="The condition in words.")
    points: int
    held: int
    independent_windows: int = Field(description="Separate stretches of time among the points.")
    expected: float = Field(description="A right model's coverage, with this many paths.")
    coverage: float
    coverage_low: float = Field(description="The 95% interval for coverage.")
    coverage_high: float
    warning: str | None = Field(None, description="Set if coverage is too low to be chance.")


class WeatherSkill(BaseModel):
    """The model against the weather forecast itself, taken as a single number for each step.

    For wind that is `speed`, in the series' unit. For power it is the median of the past output at
    such forecast speeds.
    """

    points: int = Field(description="Outcomes that had a forecast of the speed.")
    crps: float = Field(description="The raw forecast's CRPS, which is its mean absolute error.")
    skill: float | None = Field(None, description="1 - the model's CRPS / the raw forecast's.")
    skill_low: float | None = Field(None, description="The 95% interval for skill.")
    skill_high: float | None = None
    independent_windows: int
    summary: str


class Calibration(Scores):
    """How a model's past forecasts compare with what happened."""

    origins: int = Field(description="Past forecasts that were scored.")
    skipped_origins: int = Field(description="Origins at which the model could not forecast.")
    scale: str = Field(
        description="The scale of crps, nll and mae: `log` for prices, else `value`, the series' "
        "own units, or `relative` for several series pooled in units of their mean absolute change."
    )
    n_paths: int | None = Field(None, description="Drawn at each origin. Null in an older report.")
    unconverged_fits: int = Field(description="Scored origins whose fit did not converge.")
    baseline: str = Field(description="The model that skill is measured over.")
    summary: str = Field(description="What the skill shows, and whether the evidence is thin.")
    value_at_risk: list[VarTest]
    curve: list[CurvePoint]
    by_lead: list[LeadScores]
    by_condition: list[ConditionCoverage] = Field([], description="Empty in an older report.")
    raw_weather: WeatherSkill | None = Field(None, description="Null with no weather forecast.")
    warnings: list[str] = Field([], description="Reasons to doubt the report or the bands.")

    def describe(self, title: str) -> str:
        line = (
            f"{title}: {self.origins:,} origins and {self.points:,} outcomes. The 90% band held "
            f"{self.coverage['90']:.1%} of them. {self.summary}"
        )
        weather = [self.raw_weather.summary] if self.raw_weather else []
        return with_warnings([line, *weather], self.warnings)

    def lead_rows(self) -> list[dict[str, Any]]:
        return [{"step": each.step} | _flat(each) for each in self.by_lead]


class SeriesScores(Scores):
    """On the series' own scale: log price for prices, otherwise its units."""

    series: str
    origins: int
    skipped_origins: int = Field(description="Origins left out for all, as one model refused them.")
    skip_reason: str | None = Field(description="Why the latest of those was refused.")
    value_at_risk: list[VarTest]


class ModelReport(Calibration):
    """One model of a comparison, pooled over the series."""

    model: str = Field(description="Its name, with any options that are not the defaults.")
    options: dict[str, Any]
    lookback: int
    by_series: list[SeriesScores]


class SkippedSeries(BaseModel):
    series: str
    reason: str


class Comparison(Summarised, BaseModel):
    """Models scored on the same origins and outcomes. The baseline is one of them."""

    models: list[ModelReport]
    skipped_series: list[SkippedSeries]

    def table(self, name: TableName = "scores") -> list[dict[str, Any]]:
        """Flat rows, model by model. In `value_at_risk`, a `series_id` of None is all of them."""
        if name not in get_args(TableName):
            raise OptionError(f"Unknown table {name!r}. Use one of: {get_args(TableName)}.")
        rows = [{"model": each.model} | row for each in self.models for row in _rows(each, name)]
        return [row | {"series_id": row["series"]} if "series" in row else row for row in rows]

    def summary(self) -> str:
        """A line for each model, and a warning for each series that was left out."""
        skipped = [f"{each.series!r} was left out. {each.reason}" for each in self.skipped_series]
        return with_warnings([each.describe(each.model) for each in self.models], skipped)

    def plot(self) -> "Figure":
        """Each model's calibration curve, its skill by lead, and its coverage by condition."""
        from volt_core.plots.calibration import calibration_chart

        reports = {each.model: each for each in self.models}
        return calibration_chart(reports, series=len(self.models[0].by_series))

    def _shown(self) -> pd.DataFrame:
        return pd.DataFrame(self.table()).set_index("model")[["crps", "coverage_90", "skill"]]


def _rows(report: ModelReport, name: TableName) -> list[dict[str, Any]]:
    if name == "scores":
        return [_flat(report)]
    if name == "by_lead":
        return report.lead_rows()
    if name == "by_series":
        return [{"series": each.series} | _flat(each) for each in report.by_series]
    if name in ("curve", "by_condition"):
        return [row.model_dump() for row in getattr(report, name)]
    groups = [
        (None, report.value_at_risk),
        *((s.series, s.value_at_risk) for s in report.by_series),
    ]
    return [{"series": key} | test.model_dump() for key, tests in groups for test in tests]


def _flat(scores: Scores) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name, value in scores:
        if name == "coverage":
            row |= {f"coverage_{width}": share for width, share in value.items()}
        elif name == "raw_weather":
            row |= {"raw_weather_skill": value.skill} if value else {}
        elif name != "n_paths" and not isinstance(value, list | dict):
            row[name] = value
    return row
