"""NOAA's U.S. Climate Reference Network: five-minute wind, in a file for each station and year."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

import pandas as pd

from app.db.times import stored_time
from app.providers import http
from app.providers.base import MAX_AGE, Fetched, Need, Provider, ProviderError
from app.providers.memory import heeding_limits, recall, remember
from app.providers.stations import Station, parse_stations, words
from app.series.models import Series
from volt_core.data.kinds import Kind
from volt_core.errors import DataError
from volt_core.reading.uscrn import read_uscrn

STEP = timedelta(minutes=5)
FIRST_YEAR = 2006
# The search for enough history gives up after this many years in a row without wind.
MAX_EMPTY_YEARS = 3
# Rows that missed their satellite transmission are filled in later.
LATE_ROWS = timedelta(days=2)
_LATE_LINES, _LINE_START = LATE_ROWS // STEP + 1, len("03047 20240101 0005")
# A correction of older rows can leave every byte where it was.
WHOLE_FILE_AGE = timedelta(days=7)
STATIONS_MAX_AGE = timedelta(days=7)


class Uscrn(Provider):
    name = "uscrn"
    title = "NOAA's USCRN"
    named_by = "station_id"
    default_url = "https://www.ncei.noaa.gov/pub/data/uscrn/products"
    usual_lag = timedelta(days=1)

    @classmethod
    def identify(cls, name: str) -> tuple[str, Kind] | None:
        # A spreadsheet drops the leading zero.
        return (name.zfill(5), "wind") if re.fullmatch(r"[0-9]{4,5}", name) else None

    @classmethod
    def is_stale(cls, series: Series, need: Need) -> bool:
        return _missing_year(series.fetch_state, need) is not None

    def fetch(self, need: Need, stored: Series | None) -> Fetched:
        station = next((s for s in self.stations() if s.station_id == need.series_id), None)
        if station is None:
            raise ProviderError(
                f"{self.title} has no station {need.series_id!r} that measures wind. "
                "Find one with GET /stations?q=."
            )
        years = dict(stored.fetch_state["years"]) if stored else {}
        state = {"closed": station.closed, "years": years}
        files = []
        while (year := _missing_year(state, need)) is not None:
            known = years.get(str(year), {})
            wind, file = self._read_year(station, year, known, need.now)
            if wind is None and known.get("observed"):
                raise ProviderError(f"{self.title} has lost its file for {year}. Try again later.")
            years[str(year)] = file | {"at": need.now.isoformat()}
            if wind is not None:
                files.append(wind)
        if stored is None and not any(wind.count() for wind in files):
            raise ProviderError(
                f"{self.title} has no wind from {station.name} in the {MAX_EMPTY_YEARS} years up "
                f"to {_end(state, need):%Y-%m-%d}. Choose another as_of or station."
            )
        values = pd.concat(files).groupby(level=0).last() if files else pd.Series(dtype=float)
        return Fetched(values, False, state, station.latitude, station.longitude)

    def stations(self, *, refresh: bool = True) -> list[Station]:
        """From Postgres, and from NOAA once a week. An old list is better than none."""
        record, now = recall(self), datetime.now(UTC)
        known = [Station.model_validate(station) for station in record.stations or []]
        fetched_at = record.stations_fetched_at
        if not refresh or (fetched_at is not None and now - fetched_at < STATIONS_MAX_AGE):
            return known
        try:
            with heeding_limits(self):
                stations = parse_stations(http.download(self, "/stations.tsv") or b"")
            if not stations:
                raise http.unusable(self)
        except ProviderError:
            if not known:
                raise
            # Otherwise every search would wait for NOAA for as long as it is down.
            remember(self, stations_fetched_at=now - STATIONS_MAX_AGE + MAX_AGE)
            return known
        remember(self, stations=[s.model_dump() for s in stations], stations_fetched_at=now)
        return stations

    def _read_year(
        self, station: Station, year: int, known: dict[str, Any], now: datetime
    ) -> tuple[pd.Series | None, dict[str, Any]]:
        """The wind that is new or may have changed, and what to remember of the file.

        A `mark` is where the next read starts: at a line that shows whether the bytes have moved.
        """
        path = f"/subhourly01/{year}/CRNS0101-05-{year}-{'_'.join(words(station.name))}.txt"
        data, mark = None, known.get("mark")
        if mark and now - datetime.fromisoformat(mark["whole_at"]) < WHOLE_FILE_AGE:
            # A range of a compressed reply would count other bytes.
            part = {"Range": f"bytes={mark['offset']}-", "Accept-Encoding": "identity"}
            data = http.download(self, path, part)
            if data and data.startswith(mark["line"].encode("latin-1")):
                return self._parse(station, data, mark)
            # A server that ignores ranges has sent all of it.
            data = data if data and data.startswith(mark["first"].encode("latin-1")) else None
        if (data := data or http.download(self, path)) is None:
            return None, {"observed": None}
        start = {"offset": 0, "before": 0, "whole_at": now.isoformat(), "first": _line(data)}
        return self._parse(station, data, start)

    def _parse(
        self, station: Station, data: bytes, mark: dict[str, Any]
    ) -> tuple[pd.Series, dict[str, Any]]:
        if not re.match(rb"[\s\0]*%s " % station.station_id.encode(), data):
            raise http.unusable(self)
        late = b"\n".join(data.rsplit(b"\n", _LATE_LINES)[-_LATE_LINES:])
        try:
            wind, again = read_uscrn(data), int(read_uscrn(late).count())
        except DataError:
            raise http.unusable(self) from None
        observed, offset = (
            mark["before"] + int(wind.count()),
            mark["offset"] + len(data) - len(late),
        )
        moved = {"offset": offset, "before": observed - again, "line": _line(late)}
        return wind, {"observed": observed, "mark": mark | moved if offset else None}


def _line(data: bytes) -> str:
    """The station and time that start a record."""
    return data[:_LINE_START].replace(b"\0", b" ").decode("latin-1")


def _end(state: dict[str, Any], need: Need) -> datetime:
    ends = [need.now]
    if need.until is not None:
        ends.append(stored_time(need.until, dated=False))
    if state["closed"]:
        ends.append(datetime.fromisoformat(state["closed"]).replace(tzinfo=UTC) + LATE_ROWS)
    return min(ends)


def _missing_year(state: dict[str, Any], need: Need) -> int | None:
    """The newest file that the need calls for and that is unread or out of date."""
    end, found, empty = _end(state, need), 0, 0
    # A time marks its interval's end, so 00:00 on 1 January is in the file of the year before.
    for year in range((end - STEP).year, FIRST_YEAR - 1, -1):
        if (file := state["years"].get(str(year))) is None:
            return year
        read_at, year_end = datetime.fromisoformat(file["at"]), datetime(year + 1, 1, 1, tzinfo=UTC)
        final = file["observed"] is not None and read_at >= min(end, year_end) + LATE_ROWS
        if not final and need.now - read_at >= MAX_AGE:
            return year
        # At worst, every gap in the file comes before `end`.
        too_late = max((min(read_at, year_end) - end) // STEP, 0) if need.until else 0
        found += max((file["observed"] or 0) - too_late, 0)
        empty = 0 if file["observed"] else empty + 1
        if found >= need.count or empty == MAX_EMPTY_YEARS:
            break
    return None
