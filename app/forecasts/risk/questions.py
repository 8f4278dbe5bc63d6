"""The query strings of the risk routes."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from app.http.ranges import FROM, TO
from app.http.tables import Format
from app.series.schemas import SeriesId
from volt_core.data.levels import DEFAULT_LEVELS, LEVEL_DECIMALS, tidy_levels

MAX_LEVELS = 99

Level = Annotated[float, Field(ge=10**-LEVEL_DECIMALS, le=1 - 10**-LEVEL_DECIMALS)]
Levels = Annotated[
    list[Level],
    Field(max_length=MAX_LEVELS, description="Repeat it for each quantile level."),
    AfterValidator(tidy_levels),
]
Relative = Annotated[
    bool, Field(description="As a fraction of the peak. Otherwise in the position's own units.")
]


def parse_amounts(entries: list[str]) -> dict[str, float]:
    """Each is split at its last colon, so an id may hold any character."""
    amounts = {}
    for entry in entries:
        name, _, number = entry.rpartition(":")
        if name in amounts:
            raise ValueError(f"{name!r} is given twice. Give each series once")
        try:
            amounts[name] = float(number)
        except ValueError:
            name = ""
        if not name:
            raise ValueError(
                f"{entry[:200]!r} is not an id, a colon and a number, such as AAPL:-0.5. "
                "Repeat the parameter for each series"
            )
    return amounts


class Question(BaseModel):
    # A misspelt parameter would otherwise get an answer about some other position.
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    series_id: SeriesId | None = Field(None, description="One member of a joint forecast.")
    units: list[str] = Field(
        [], description="`ID:AMOUNT` held, repeated for each series. Negative is short."
    )
    shares: list[str] = Field(
        [],
        description="`ID:FRACTION` of `value` at the origin, repeated for each series. Negative "
        "is short. What is left over is cash, and nothing is rebalanced.",
    )
    portfolio: Literal["total", "equal"] | None = Field(
        None, description="Every series: one unit of each, or equal shares of `value`."
    )
    value: float | None = Field(None, gt=0, description="What shares divide. By default 1.")
    step: int | None = Field(None, ge=1, description="Only this step's row.")
    format: Format = "json"
    start: str | None = Field(None, alias="from", description=FROM)
    end: str | None = Field(None, alias="to", description=TO)

    @field_validator("units", "shares")
    @classmethod
    def _are_amounts(cls, entries: list[str]) -> list[str]:
        parse_amounts(entries)
        return entries

    @model_validator(mode="after")
    def _one_position(self) -> Self:
        if sum(map(bool, (self.series_id, self.units, self.shares, self.portfolio))) > 1:
            raise ValueError("Send only one of series_id, units, shares and portfolio")
        return self


class QuantilesQuestion(Question):
    level: Levels = list(DEFAULT_LEVELS)


class DrawdownQuestion(QuantilesQuestion):
    level: Levels = [0.5, 0.9, 0.95, 0.99]
    relative: Relative = True


class DepthQuestion(Question):
    above: float = Field(gt=0, description="The depth to reach, such as 0.2.")
    relative: Relative = True


class VarQuestion(Question):
    level: Level = Field(0.99, description="0.99 is about the worst 1% of outcomes.")


class ProbabilityQuestion(Question):
    above: float | None = Field(None, description="At or above this value.")
    below: float | None = Field(None, description="At or below this value.")
    touch: bool = Field(False, description="At any step up to each one, and not only at it.")

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ValueError("Send exactly one of above and below")
        return self
