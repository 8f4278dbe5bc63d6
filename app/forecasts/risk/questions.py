"""The query strings of the risk routes."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from app.http.ranges import FROM, TO, restore_plus
from app.http.tables import Format
from app.http.views import UnitName, ZoneName
from app.series.schemas import SeriesId
from volt_core.data.levels import DEFAULT_LEVELS, LEVEL_DECIMALS, tidy_levels
from volt_core.risk.energies import Stamp
from volt_core.risk.spells import Direction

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
    portfolio_id: SeriesId | None = Field(
        None,
        description="A saved portfolio. A forecast that was requested for it keeps the holdings "
        "that it had, and holds them by default.",
    )
    value: float | None = Field(None, gt=0, description="What shares divide. By default 1.")
    curve: list[str] = Field(
        [],
        description="A power curve, which turns wind into power: `SPEED:POWER` pairs such as "
        "`3:0,8:900,12:2000`. Repeat it with `ID=` in front for a series that has its own.",
    )
    cut_out: list[str] = Field(
        [], description="The speed above which the curve gives 0. It takes `ID=` likewise."
    )
    curve_unit: Literal["W", "kW", "MW", "GW"] = Field("kW", description="Of the curve's powers.")
    curve_speed_unit: Literal["m/s", "knots", "km/h", "mph"] = Field(
        "m/s", description="Of the curve's speeds and `cut_out`."
    )
    unit: UnitName | None = Field(None, description="Of the answer, and of the question's limits.")
    timezone: ZoneName | None = Field(
        None, description="Such as `Europe/Paris`: of the answer's times, of days and of windows."
    )
    step: int | None = Field(None, ge=1, description="Only this step's row.")
    format: Format = "json"
    start: str | None = Field(None, alias="from", description=FROM)
    end: str | None = Field(None, alias="to", description=TO)

    @field_validator("units", "shares")
    @classmethod
    def _are_amounts(cls, entries: list[str]) -> list[str]:
        parse_amounts(entries)
        return entries

    @property
    def positions(self) -> int:
        """In how many ways it says what is held."""
        ways = self.series_id, self.units, self.shares, self.portfolio, self.portfolio_id
        return sum(map(bool, ways))

    @model_validator(mode="after")
    def _one_position(self) -> Self:
        if self.positions > 1:
            raise ValueError(
                "Send only one of series_id, units, shares and portfolio, or portfolio_id"
            )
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


class WindowQuestion(Question):
    window_from: str | None = Field(
        None,
        description="Where the window opens: a step's number, a date or a time. With no offset, "
        "it is in `timezone`, or else in the series' own. Earlier steps do not count.",
    )
    window_to: str | None = Field(
        None, description="Where it closes, written likewise. A date includes its whole day."
    )

    @property
    def window(self) -> dict[str, Any]:
        """As `volt_core.risk` takes it."""
        bounds = {"window_from": _bound(self.window_from), "window_to": _bound(self.window_to)}
        return bounds | {"timezone": self.timezone}


def _bound(text: str | None) -> int | str | None:
    if text is None:
        return None
    return int(text) if re.fullmatch(r"-?[0-9]{1,7}", text) else restore_plus(text)


class SpellQuestion(WindowQuestion):
    steps: int = Field(ge=1, description="How many steps in a row.")
    above: float | None = Field(None, description="The lower limit, which is included.")
    below: float | None = Field(None, description="The upper limit, which is included.")
    every_site: bool = Field(False, description="Every series of the forecast, at the same steps.")

    @model_validator(mode="after")
    def _sites_or_position(self) -> Self:
        if self.every_site and self.positions:
            raise ValueError("Send every_site without series_id, units, shares or portfolio")
        return self


class RampQuestion(WindowQuestion):
    size: float = Field(gt=0, description="The least change that counts.")
    within: int = Field(1, ge=1, description="The most steps that it may take.")
    direction: Direction = "either"


class EnergyQuestion(WindowQuestion):
    level: Levels = list(DEFAULT_LEVELS)
    by: Literal["day", "window"] | None = Field(
        None, description="A row for each local day, or one. By default `window` if one is given."
    )
    stamp: Stamp = Field("start", description="Whether a time starts or ends its value's step.")

    @model_validator(mode="after")
    def _no_step(self) -> Self:
        if self.step:
            raise ValueError("Energy has no row for a step. Send window_from and window_to")
        return self


class ProbabilityQuestion(WindowQuestion):
    above: float | None = Field(None, description="At or above this value.")
    below: float | None = Field(None, description="At or below this value.")
    touch: bool = Field(False, description="At any step of the window up to each one.")

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ValueError("Send exactly one of above and below")
        return self
