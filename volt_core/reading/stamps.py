"""A column of dates or times. Each distinct date and each time of day is parsed once."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from volt_core.data.times import FIRST_YEAR, LAST_YEAR
from volt_core.errors import DataError
from volt_core.reading.cells import distinct, mask, matches, shown
from volt_core.reading.epochs import unix_times
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report
from volt_core.reading.spelling import (
    DAY_AND_CLOCK,
    NO_OFFSET,
    RESPELLINGS,
    YEAR_AND_DAY,
    Day,
    parse_clock,
    parse_day,
    span_starts,
)

NO_DAY = np.datetime64("NaT", "D")
EXCEL_EPOCH = np.datetime64("1899-12-30", "s")
# Where the year, the month and the day stand.
ORDERS = {"dmy": [2, 1, 0], "mdy": [2, 0, 1], "ymd": [0, 1, 2]}
BARE_NUMBER = r"^-?\d{4,19}(\.\d+)?$"
_ISO = r"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d[^\n]*)?$"


@dataclass
class Stamps:
    # As on the writer's clock. NaT where a cell does not have the shape of a date.
    wall: np.ndarray
    # Seconds ahead of UTC, or NO_OFFSET or UNKNOWN_ZONE.
    offset: np.ndarray
    has_clock: bool

    def take(self, which: np.ndarray) -> "Stamps":
        return Stamps(self.wall[which], self.offset[which], self.has_clock)

    def never_happened(self, zone: str) -> np.ndarray:
        """Which times with no offset the clocks of `zone` skip."""
        summer = np.ones(len(self.wall), bool)
        local = pd.DatetimeIndex(self.wall).tz_localize(zone, ambiguous=summer, nonexistent="NaT")
        return local.isna() & (self.offset >= NO_OFFSET)


def parse_stamps(
    cells: pa.Array, clocks: pa.Array | None, rows: np.ndarray, options: ReadOptions, report: Report
) -> Stamps:
    """`clocks` is the column of times of day, if the file has one of its own."""
    day_cells, clock_cells = _split(_spelled_out(cells, report))
    if clocks is not None:
        clock_cells = pc.if_else(pc.equal(clocks, ""), clock_cells, clocks)
    days = _days(day_cells, rows, options, report)
    texts, which = distinct(clock_cells)
    if starts := span_starts(texts):
        texts = starts
        report.warnings.append("The times are spans, and each was read as its start.")
    parsed = [parse_clock(text) for text in texts]
    broken = np.array([clock is None for clock in parsed])[which] & ~np.isnat(days)
    if broken.any():
        first = broken.argmax()
        raise DataError(
            f"Row {rows[first]}: {shown(clock_cells, first)} is not a time of day. Write 14:30:00."
        )
    since_midnight, offset = np.array([clock or (0, NO_OFFSET) for clock in parsed]).T
    wall = days + since_midnight[which].astype("timedelta64[us]")
    return Stamps(wall, offset[which], has_clock=any(texts))


def _split(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    days, clocks = pc.utf8_slice_codeunits(cells, 0, 10), pc.utf8_slice_codeunits(cells, 11)
    other = pa.array(~matches(cells, _ISO))
    if not other.true_count:
        return days, clocks
    spelled = cells.filter(other)
    for pattern, spelling in RESPELLINGS:
        spelled = pc.replace_substring_regex(spelled, pattern, spelling)
    parts = pc.extract_regex(spelled, DAY_AND_CLOCK)
    day, clock = (part.fill_null("") for part in parts.flatten())
    return pc.replace_with_mask(days, other, day), pc.replace_with_mask(clocks, other, clock)


def _spelled_out(cells: pa.Array, report: Report) -> pa.Array:
    """Rewrite a column of bare numbers: years, compact times, Excel's days or Unix times."""
    bare = matches(cells, BARE_NUMBER)
    if bare.sum() <= mask(pc.not_equal(cells, "")).sum() / 2:
        return cells
    digits = cells.filter(bare)
    for pattern, spelling in (
        (r"^(\d{8})(\.0)?$", r"\1"),
        (r"^([12]\d{3})$", r"\1-01-01"),
        (r"^([12]\d{3})([01]\d)$", r"\1-\2-01"),
        (YEAR_AND_DAY, r"\1-\2"),
        (r"^((?:19|20)\d\d)([0-3]\d\d)([0-2]\d)(\d\d)?$", r"\1-\2 \3:\4"),
        (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)([0-2]\d)(\d\d|\d{4})?$", r"\1-\2-\3 \4:\5"),
    ):
        if matches(digits, pattern).all():
            written = pc.replace_substring_regex(digits, pattern, spelling)
            written = pc.replace_substring_regex(written, ":$", ":00")
            return pc.replace_with_mask(cells, pa.array(bare), written)
    numbers = digits.cast(pa.float64()).to_numpy()
    largest = np.abs(numbers).max()
    if numbers.min() > 10_000 and largest < 80_000:
        times = EXCEL_EPOCH + np.round(numbers * 86400).astype("timedelta64[s]")
        written = pc.replace_substring(pa.array(times).cast(pa.string()), " 00:00:00", "")
        report.warnings.append("The dates are bare numbers, and were read as Excel's day counts.")
    elif 1e8 < largest < 4e18:
        times = pa.array(unix_times(numbers), from_pandas=True).cast(pa.string())
        written = pc.coalesce(pc.binary_join_element_wise(times, "Z", ""), digits)
        report.warnings.append("The times are bare numbers, and were read as Unix times.")
    else:
        return cells
    return pc.replace_with_mask(cells, pa.array(bare), written)


def _days(cells: pa.Array, rows: np.ndarray, options: ReadOptions, report: Report) -> np.ndarray:
    texts, which = distinct(cells)
    parsed = [parse_day(text) for text in texts]
    shaped = np.array([day is not None for day in parsed])
    table = np.array([day or Day(0, 0, 0) for day in parsed], dtype=np.int64)
    parts, loose = table[:, :3], table[:, 3].astype(bool)

    def place(flags: np.ndarray) -> str:
        first = flags[which].argmax()
        return f"Row {rows[first]}: {shown(cells, first)}"

    def read_as(order: str) -> np.ndarray:
        return _from_parts(np.where(loose[:, None], parts[:, ORDERS[order]], parts))

    order: str = options.date_order or "ymd"
    if loose.any():
        if not options.date_order:
            readings = {order: read_as(order) for order in ORDERS}
            order, *rivals = _fitting_orders({k: days[loose] for k, days in readings.items()})
            if rivals:
                differ = readings[order] != readings[rivals[0]]
                doubt = f"{place(differ & loose)} can be read as {order} or as {rivals[0]}."
                if rivals != ["mdy"] or not all("." in texts[n] for n in np.flatnonzero(loose)):
                    raise DataError(f"{doubt} Set `date_order` to say if day or month is first.")
                report.warnings.append(
                    f"{doubt} Dates with dots put the day first. If not here, set `date_order`."
                )
        report.date_order = order
    days = read_as(order)
    if (broken := shaped & np.isnat(days)).any():
        how = f" when read as {order} (`date_order`)" if (broken & loose).any() else ""
        raise DataError(
            f"{place(broken)} is not a date in the years {FIRST_YEAR} to {LAST_YEAR}{how}. "
            "Correct it, or write all dates as 2024-03-01."
        )
    if loose.any() and (swapped := _swapped(parts, days, shaped & ~loose)).any():
        raise DataError(
            f"{place(swapped)} is out of order, as if a spreadsheet had swapped day and month in "
            "the dates that it could. Send the original file, or write all dates as 2024-03-01."
        )
    short = shaped & (np.where(loose, parts[:, ORDERS[order][0]], parts[:, 0]) < 100)
    if short.any():
        first = days[which][short[which].argmax()]
        report.warnings.append(f"{place(short)} has a two-digit year, and was read as {first}.")
    return days[which]


def _swapped(parts: np.ndarray, days: np.ndarray, converted: np.ndarray) -> np.ndarray:
    """A spreadsheet set to another country misreads 07/03/2024, and keeps 13/03/2024 as text."""

    def travel(times: np.ndarray) -> np.timedelta64:
        return np.abs(np.diff(times[~np.isnat(times)])).sum()

    mended = np.where(converted, _from_parts(parts[:, [0, 2, 1]]), days)
    is_likelier = not np.isnat(mended[converted]).any() and 2 * travel(mended) < travel(days)
    return converted & (mended != days) & is_likelier


def _fitting_orders(readings: dict[str, np.ndarray]) -> list[str]:
    """The orders that make the most dates real, less any that only repeats another's result."""
    faults = {order: np.isnat(days).sum() for order, days in readings.items()}
    orders = [order for order in readings if faults[order] == min(faults.values())]
    best = readings[orders[0]]
    if faults[orders[0]]:
        return orders[:1]
    # 15/01/24 and 16/01/24 could be a year apart, but nobody means that.
    if "ymd" in orders[1:] and np.ptp(readings["ymd"]) > np.ptp(best):
        orders.remove("ymd")
    return orders[:1] + [order for order in orders[1:] if (readings[order] != best).any()]


def _from_parts(parts: np.ndarray) -> np.ndarray:
    year, month, day = parts.T
    next_year = date.today().year + 1
    year = np.where(year < 100, next_year - (next_year - year) % 100, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real & (year >= FIRST_YEAR) & (year <= LAST_YEAR), days, NO_DAY)
