"""The unit and the time zone that a table or a chart is asked for in."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from fastapi import Depends, Query
from pydantic import AfterValidator

from app.http.problems import Problem
from volt_core.data.coercion import as_zone
from volt_core.data.times import local_time
from volt_core.data.units import as_unit, factor
from volt_core.errors import OptionError

UNIT = "Convert the series' values to this unit, such as knots or MW."
ZONE = "Write times in this zone, such as Europe/Paris, and read `from` and `to` in it."

UnitName = Annotated[str, AfterValidator(as_unit)]
ZoneName = Annotated[str, AfterValidator(as_zone)]
Row = Sequence[Any]
# Gives each series' own unit, by id.
Units = Callable[[], Mapping[str, str | None]]

_IN_THE_UNIT = re.compile(r"value|open|high|low|close|outcome|crps|absolute_error|p[\d_]+")


@dataclass(frozen=True)
class View:
    unit: str | None = None
    zone: str | None = None
    # By series id. A unit can be set later, so they belong in an ETag.
    factors: Mapping[str, float] | None = None

    def of(self, units: Units) -> Self:
        """Ready to convert these series, or a 422 that names one which cannot be."""
        if self.unit is None:
            return self
        factors = {}
        for series_id, unit in units().items():
            try:
                factors[series_id] = factor(unit, self.unit)
            except OptionError as error:
                how = "" if unit else " PATCH /series/{id} does that."
                raise Problem(422, f"Series {series_id!r}: {error}{how}") from None
        return replace(self, factors=factors)

    def factor(self, series_id: str) -> float:
        return self.factors[series_id] if self.factors else 1.0

    def converted(self, names: Sequence[str], rows: Iterable[Row]) -> Iterable[Row]:
        if not self.factors or set(self.factors.values()) == {1.0}:
            return rows
        measured = [bool(_IN_THE_UNIT.fullmatch(name)) for name in names]
        owner = next((n for n, name in enumerate(names) if name in ("series_id", "series")), None)
        only = next(iter(self.factors))

        def convert(row: Row) -> Row:
            by = self.factor(only if owner is None else row[owner])
            return [x * by if scaled and x else x for x, scaled in zip(row, measured, strict=True)]

        return map(convert, rows)

    def localised(self, rows: Iterable[Row]) -> Iterable[Row]:
        """Of rows that start with their time."""
        zone = self.zone
        return rows if zone is None else ((local_time(row[0], zone), *row[1:]) for row in rows)


async def _view(
    unit: Annotated[UnitName | None, Query(description=UNIT)] = None,
    timezone: Annotated[ZoneName | None, Query(description=ZONE)] = None,
) -> View:
    return View(unit, timezone)


AskedView = Annotated[View, Depends(_view)]
