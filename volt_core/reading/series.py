"""Turn times and numbers into a checked series: zones, repeats and order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from volt_core.data.kinds import Kind, check_values
from volt_core.data.series import TimeSeries
from volt_core.data.times import format_times, parse_time
from volt_core.errors import DataError
from volt_core.reading.epochs import check_not_1970
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report
from volt_core.reading.spelling import NO_OFFSET, UNKNOWN_ZONE
from volt_core.reading.stamps import Stamps
from volt_core.reading.vocabulary import YEAR_NAMES, plain

BAR_KINDS = ("stock", "fx")

_SAYS_UTC = re.compile(r"(?i)(utc|gmt)(?! ?[-+\u2212\u00b1] ?0*[1-9])")


@dataclass(frozen=True)
class Reading:
    series: TimeSeries
    # Each way that the same rows can be read. Midnights can be read both ways, and the series that
    # they are merged into decides.
    dates: pd.DatetimeIndex | None
    instants: pd.DatetimeIndex | None
    report: Report | None = None


@dataclass(frozen=True)
class _Places:
    """Labels for `check_values`, made only for the row that is at fault."""

    rows: np.ndarray
    index: pd.DatetimeIndex

    def __getitem__(self, position: int) -> str:
        return f"{format_times(self.index[[position]])[0]} (row {self.rows[position]})"


def read_rows(
    timestamps: Sequence[str],
    values: Sequence[float | None],
    *,
    kind: Kind,
    bars: Sequence[Sequence[float | None]] = (),
    options: ReadOptions | None = None,
) -> Reading:
    """The strict way in: ISO 8601 times, and numbers or None. `bars` are opens, highs and lows."""
    if not len(values):
        raise DataError("There are no rows. Send at least one time and its value.")
    times = []
    for row, text in enumerate(timestamps, 1):
        try:
            times.append(parse_time(text))
        except ValueError as error:
            raise DataError(f"Row {row}: {error}.") from None
    offsets = [time.utcoffset() for time in times]
    stamps = Stamps(
        pd.DatetimeIndex([time.replace(tzinfo=None) for time in times]).to_numpy("datetime64[us]"),
        np.array([NO_OFFSET if each is None else int(each.total_seconds()) for each in offsets]),
        has_clock=any(len(text.strip()) > len("2024-03-01") for text in timestamps),
    )
    rows = np.arange(1, len(times) + 1)
    ranges = np.array(bars, dtype=float).T if bars else None
    numbers = np.array(values, dtype=float)
    return assemble(stamps, numbers, rows, kind, options or ReadOptions(), None, ranges)


def assemble(
    stamps: Stamps,
    numbers: np.ndarray,
    rows: np.ndarray,
    kind: Kind,
    options: ReadOptions,
    report: Report | None,
    bars: np.ndarray | None,
) -> Reading:
    """`report` is None unless the rows come from a file."""
    wall = pd.DatetimeIndex(stamps.wall)
    dates = wall if wall.is_normalized else None
    instants = _instants(stamps, rows, options.timezone, dates) if stamps.has_clock else None
    if instants is not None and dates is None and options.timezone:
        local = instants.tz_convert(options.timezone).tz_localize(None)
        dates = local if local.is_normalized else None
    # One midnight alone may well be the start of an hourly feed.
    index: pd.DatetimeIndex
    index = dates if dates is not None and (instants is None or len(rows) > 1) else instants
    check_values(numbers, kind, labels=_Places(rows, index))
    if report and index is instants and (unzoned := stamps.offset >= NO_OFFSET).any():
        report.timezone = options.timezone or "UTC"
        if not options.timezone and not any(map(_SAYS_UTC.search, report.time_columns)):
            report.warnings.append(
                f"Times with no offset, as in row {rows[unzoned.argmax()]}, were taken as UTC. "
                "If they are local, set `timezone`."
            )
    times = index.to_numpy("datetime64[us]")
    order = np.argsort(times, kind="stable")
    check_not_1970(times[order], rows[order])
    values = numbers[order]
    if (np.diff(times[order]) == np.timedelta64(0, "us")).any():
        order, values = _without_repeats(index, numbers, rows, options, report)
    if bars is not None:
        # A bar goes with its own close, and not with a missing one or a mean of several.
        own = (numbers[order] == values)[:, None] & np.isfinite(bars[order])
        bars = np.where(own, bars[order], np.nan)
    return Reading(
        series=TimeSeries(
            values=values,
            times=index[order],
            steps=np.arange(len(values)),
            kind=kind,
            name=report.series if report else None,
            bars=bars,
            unit=report.unit if report else options.unit,
            timezone=options.timezone,
        ),
        dates=None if dates is None else dates[order],
        instants=None if instants is None else instants[order],
        report=report,
    )


def _instants(
    stamps: Stamps, rows: np.ndarray, zone: str | None, dates: pd.DatetimeIndex | None
) -> pd.DatetimeIndex | None:
    unzoned = stamps.offset >= NO_OFFSET
    times = stamps.wall - np.where(unzoned, 0, stamps.offset).astype("timedelta64[s]")
    if zone and unzoned.any():
        wall = pd.DatetimeIndex(stamps.wall[unzoned])
        # When clocks go back an hour is written twice, and summer time is the earlier.
        summer = ~wall.duplicated(keep="first" if wall[0] <= wall[-1] else "last")
        local = wall.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
        twofold = wall.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna()
        if (unclear := local.isna() | (twofold & ~wall.duplicated(keep=False))).any():
            if dates is not None and len(rows) > 1:
                return None
            raise DataError(
                f"Row {rows[unzoned][unclear.argmax()]}: the clocks of {zone} skip or repeat "
                f"{wall[unclear.argmax()]}. Write its offset, or set `timezone` to a zone with no "
                "summer time, such as Etc/GMT-1 for UTC+1."
            )
        times[unzoned] = local.tz_convert(None).to_numpy("datetime64[us]")
    elif dates is None and (unknown := stamps.offset == UNKNOWN_ZONE).any():
        raise DataError(
            f"Row {rows[unknown.argmax()]} has an unknown or ambiguous zone. Set `timezone`."
        )
    return pd.DatetimeIndex(times).tz_localize("UTC")


def _without_repeats(
    index: pd.DatetimeIndex,
    numbers: np.ndarray,
    rows: np.ndarray,
    options: ReadOptions,
    report: Report | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The positions to keep, by time, and their values."""
    frame = pd.DataFrame({"time": index, "value": numbers})
    if report and not options.duplicates:
        # An empty row, such as a dividend's, does not contradict that day's value.
        frame["value"] = frame["value"].fillna(frame.groupby("time")["value"].transform("first"))
    exact = frame.duplicated().to_numpy()
    conflict = frame["time"].duplicated().to_numpy() & ~exact
    if conflict.any() and not options.duplicates:
        first = conflict.argmax()
        mend = "Keep one row for each time"
        if report and [plain(name) in YEAR_NAMES for name in report.time_columns[:1]] == [True]:
            mend = "Only the year was found. Name the other columns month and day, or doy"
        elif report:
            mend += ", or set `duplicates` to first, last or mean"
            if index.tz:
                mend += ". If the clocks went back, set `timezone`"
            elif conflict.mean() > 0.4:
                mend = f"If a column holds the time of day, name it time or hour. {mend}"
        raise DataError(
            f"Row {rows[first]} repeats the time {format_times(index[[first]])[0]} of row "
            f"{rows[(index == index[first]).argmax()]} with a different value. {mend}."
        )
    kept = frame.drop_duplicates("time", keep="last" if options.duplicates == "last" else "first")
    if report:
        reason = (
            f"repeats a time ({options.duplicates} kept)" if conflict.any() else "repeats a time"
        )
        report.skip(reason, np.delete(rows, kept.index))
    values = frame.groupby("time")["value"].agg(options.duplicates or "first")
    return kept.sort_values("time").index.to_numpy(), values.to_numpy()
