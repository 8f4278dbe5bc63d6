"""The two times of a forecast's rows: when each holds, and when it was issued."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from volt_core.errors import DataError
from volt_core.reading.cells import Grid, matches, shown
from volt_core.reading.layout import Table, find_table
from volt_core.reading.numbers import lenient_numbers
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report
from volt_core.reading.spelling import NO_OFFSET, UNKNOWN_ZONE
from volt_core.reading.stamps import Stamps, parse_stamps
from volt_core.reading.vocabulary import ID_NAMES, is_time_name, plain

_WHEN = "(at|on|time|date|datetime|timestamp)?(utc)?"
_VALID = f"(valid(ity)?|target|delivery|gultig(keit)?){_WHEN}|forecast(date)?time(utc)?"
_ISSUED = (
    "(forecast|model)?(issued?|run|init(iali[sz](ation|ed))?|ref(erence)?|base|created|creation"
    f"|published|publication|available|analysis|origin|cycle|asof|ausgabe|lauf){_WHEN}"
)
_LEAD = "(lead(time)?|(forecast)?(step|horizon)|forecastperiod)(h|hrs?|hours?)?|hors|fxx|fhr?|"
_LEAD += "fhour|forecasthours?|hoursahead"
_SITE_NAMES = ID_NAMES | {
    name + ending
    for name in ("site", "zone", "farm", "windfarm", "park", "plant", "turbine", "location")
    for ending in ("", "id", "name")
}
_MAX_LEAD = pd.Timedelta(days=3660)


def timed_table(grid: Grid, options: ReadOptions, report: Report) -> tuple[Table, pd.DataFrame]:
    """The values, and each row's `time` and `issued` in UTC. A lead may stand for either."""
    grid, issues, leads, said = _set_apart(grid, options.time_column)
    table = find_table(grid, options.model_copy(update={"time_column": None}), report)
    at, issued = table.rows - grid.first_row, pd.Series(pd.NaT, range(len(table.rows)), "M8[us]")
    if issues is not None and (given := matches(issues := issues.take(at), ".")).any():
        stamps = parse_stamps(issues, None, table.rows, options, report)
        if (broken := given & np.isnat(stamps.wall)).any():
            raise DataError(
                f"Row {table.rows[broken.argmax()]}: {shown(issues, broken.argmax())} is not an "
                "issue time. Write it as 2024-03-01T06:00Z."
            )
        # Of an hour that the clocks repeat, the later is the safe reading.
        issued = _utc(stamps, np.zeros(len(at), bool), options, report)
    # When the clocks go back, an issue has an hour twice, and the first is summer's.
    clock = pd.DataFrame({"wall": table.stamps.wall, "issued": issued.fillna(pd.Timestamp(0))})
    owners = {n: cells.to_numpy(False) for n, cells in enumerate(site_columns(table, options))}
    first = ~clock.join(pd.DataFrame(owners, clock.index)).duplicated().to_numpy()
    time = _utc(table.stamps, first, options, report)
    if leads is not None and issues is None:
        lead = _leads(leads.take(at), table.rows)
        if said is None:  # Runs are fewer than the times that they forecast.
            said = "issued" if time.nunique() < (time - lead).nunique() else "time"
            report.warnings.append(
                f"The times were read as {'issue' if said == 'issued' else 'valid'} times. "
                "If they are not, name their column issued or valid_time."
            )
        time, issued = (time + lead, time) if said == "issued" else (time, time - lead)
    return table, pd.DataFrame({"time": time, "issued": issued})


def site_columns(table: Table, options: ReadOptions) -> list[pa.Array]:
    """Those that say whose each row is."""
    return [cells for heading, cells in table.columns.items() if is_site(heading.name, options)]


def is_site(name: str, options: ReadOptions) -> bool:
    return name == options.id_column if options.id_column else plain(name) in _SITE_NAMES


def _set_apart(
    grid: Grid, wanted: str | None
) -> tuple[Grid, pa.Array | None, pa.Array | None, str | None]:
    """The grid with one column of times, its issue times and leads, and which time is left."""
    for number, row in enumerate(grid.head()):
        valid, issued, lead = (
            next((n for n, cell in enumerate(row) if _is_named(cell, names)), None)
            for names in (_VALID, _ISSUED, _LEAD)
        )
        if wanted:
            if wanted not in row:
                continue
            valid = row.index(wanted)
        loose = [n for n, cell in enumerate(row) if is_time_name(cell) and n != valid]
        if sum(map(bool, row)) < 2 or (valid is None and issued is None and not loose):
            continue
        if valid is not None and issued is None and "time" in row and lead is not None:
            issued = row.index("time") if row.index("time") != valid else None  # As GRIB has it.
        said = None if valid is None else "time"
        if valid is None and not loose:
            if lead is None:
                raise DataError(
                    "The file has issue times but no valid times. Add a column time or lead_hours."
                )
            valid, issued, said = issued, None, "issued"
        columns = list(grid.columns)
        if valid is not None:
            cells = columns[valid]
            columns[valid] = pa.concat_arrays(
                [cells[:number], pa.array(["time"], cells.type), cells[number + 1 :]]
            )
        issues, leads = (None if n is None else columns[n] for n in (issued, lead))
        kept = [cells for n, cells in enumerate(columns) if n not in (issued, lead)]
        return replace(grid, columns=kept), issues, leads, said
    if wanted:
        raise DataError(f"The file has no column {wanted!r}. Correct `time_column`.")
    return grid, None, None, None


def _is_named(cell: str, names: str) -> bool:
    return bool(re.fullmatch(names, plain(cell))) and not re.search(r"\d\d|:$", cell)


def _leads(cells: pa.Array, rows: np.ndarray) -> pd.Series:
    """Hours, or spans such as `3h` and `0 days 03:00:00`."""
    hours = lenient_numbers(cells, ".")
    spans = pd.Series(cells.to_pylist()).where(np.isnan(hours))
    hours = np.where(
        np.isnan(hours), pd.to_timedelta(spans, errors="coerce") / pd.Timedelta(hours=1), hours
    )
    if (broken := ~((hours >= 0) & (hours <= _MAX_LEAD / pd.Timedelta(hours=1)))).any():
        raise DataError(
            f"Row {rows[broken.argmax()]}: {shown(cells, broken.argmax())} is not a lead. "
            "Write it in hours, such as 24."
        )
    return pd.Series((hours * 3600).round().astype("m8[s]"))


def _utc(stamps: Stamps, summer: np.ndarray, options: ReadOptions, report: Report) -> pd.Series:
    unzoned = stamps.offset >= NO_OFFSET
    times = stamps.wall - np.where(unzoned, 0, stamps.offset).astype("m8[s]")
    if stamps.has_clock and (unzoned & ~np.isnat(times)).any():
        if not options.timezone and (stamps.offset == UNKNOWN_ZONE).any():
            raise DataError("Some times have an unknown or ambiguous zone. Set `timezone`.")
        note = "Times with no offset were taken as UTC. If they are local, set `timezone`."
        if not options.timezone and note not in report.warnings:
            report.warnings.append(note)
        local = pd.DatetimeIndex(times[unzoned]).tz_localize(
            options.timezone or "UTC", ambiguous=summer[unzoned], nonexistent="shift_forward"
        )
        times[unzoned] = local.tz_convert(None).to_numpy("M8[us]")
    return pd.Series(times.astype("M8[us]"))
