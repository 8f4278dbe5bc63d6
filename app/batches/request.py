"""The body of `POST /batches`, with its limits."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from app.forecasts.request import ForecastRequest, series_as_list
from app.providers.base import NamedBy
from app.series.schemas import SeriesId
from app.series.tags import Tag

MAX_SERIES = 1000
MAX_STORED_VALUES = 250_000_000
MAX_BAND_VALUES = 5_000_000

EXAMPLES: dict[str, Any] = {
    "defaults": {
        "summary": "With the defaults",
        "description": "Upload the example of POST /series first. The second series fails alone.",
        "value": {"series_ids": ["EXAMPLE", "MISSING"], "horizon": 10},
    }
}

OPTIONS = (
    "horizon",
    "model",
    "quantiles",
    "n_paths",
    "seed",
    "as_of",
    "lookback",
    "backtest_origins",
    "latest",
)

if TYPE_CHECKING:
    _Options = BaseModel
else:
    _FIELDS = ForecastRequest.model_fields
    _Options = create_model(
        "Options", **{name: (_FIELDS[name].annotation, _FIELDS[name]) for name in OPTIONS}
    )

Names = Annotated[list[SeriesId], Field(max_length=MAX_SERIES, fail_fast=True)]


class BatchRequest(_Options):
    """Name the series in any of the lists, or by a tag. A forecast's options apply to each."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    tickers: Names = Field(default=[], description="Fetched, unless they are stored.")
    station_ids: Names = Field(default=[], description="Fetched, unless they are stored.")
    series_ids: Names = Field(default=[], description="Stored series.")
    tag: Tag | None = Field(default=None, description="Also every series that has this tag.")

    _synonym = model_validator(mode="before")(series_as_list)

    @property
    def names(self) -> list[tuple[NamedBy, str]]:
        lists: dict[NamedBy, list[str]] = {
            "ticker": self.tickers,
            "station_id": self.station_ids,
            "series_id": self.series_ids,
        }
        return [(named_by, name) for named_by, names in lists.items() for name in names]

    def each(self) -> ForecastRequest:
        """The first series' request, which has every check and default of a single one."""
        given = {name: getattr(self, name) for name in OPTIONS if name in self.model_fields_set}
        return ForecastRequest.model_validate(
            dict(self.names[:1] or [("series_id", "any")]) | given
        )

    @model_validator(mode="after")
    def _names_each_series_once(self) -> Self:
        if not self.names and not self.tag:
            raise ValueError(
                "Name at least one series in tickers, station_ids or series_ids, or a tag"
            )
        seen = set()
        for _, name in self.names:
            if name in seen:
                raise ValueError(f"{name!r} is named twice. Name each series once")
            seen.add(name)
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        each, count = self.each(), len(self.names)
        steps = count * each.horizon
        for name, size, limit in [
            ("The number of series", count, MAX_SERIES),
            ("series x horizon x n_paths", steps * each.n_paths, MAX_STORED_VALUES),
            ("series x horizon x quantiles", steps * len(each.quantiles), MAX_BAND_VALUES),
        ]:
            if size > limit:
                raise ValueError(
                    f"{name} is {size:,}, over the limit of {limit:,}. "
                    "Ask for less, or split the batch"
                )
        return self
