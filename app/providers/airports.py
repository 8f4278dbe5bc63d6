"""Airports' routine weather reports (METAR), from the Iowa Environmental Mesonet."""

import io
import re
import time
from datetime import datetime, timedelta
from urllib.parse import urlencode

import pandas as pd

from app.db import transaction
from app.db.times import stored_time
from app.providers import http
from app.providers.base import MAX_AGE, Fetched, Need, Provider, ProviderError
from app.providers.memory import take_turn
from app.series.models import Series
from volt_core.data.kinds import Kind
from volt_core.data.units import factor

HOUR = timedelta(hours=1)
# Reports can reach the archive late.
LATE_ROWS = timedelta(days=2)
LONGEST = timedelta(days=30 * 365)
# The service takes one request a second from an address.
PAUSE_SECONDS = 1.1
ROUTINE_REPORTS = 3
# The strongest mean wind on record is about this, and a faster report is a slip.
MOST_KNOTS = 200


class Airports(Provider):
    name = "airports"
    title = "The Iowa Environmental Mesonet"
    named_by = "station_id"
    default_url = "https://mesonet.agron.iastate.edu"
    usual_lag = timedelta(days=1)

    @classmethod
    def identify(cls, name: str) -> tuple[str, Kind] | None:
        return (name.upper(), "wind") if re.fullmatch(r"[A-Za-z][A-Za-z0-9]{3}", name) else None

    @classmethod
    def is_stale(cls, series: Series, need: Need) -> bool:
        (start, end), (first, last) = _wanted(need), _held(series)
        is_final = need.until is not None and end + LATE_ROWS <= last
        return start < first or (not is_final and need.now - last >= MAX_AGE)

    def fetch(self, need: Need, stored: Series | None) -> Fetched:
        start = first = _wanted(need)[0]
        if stored and (held := _held(stored))[0] <= start:
            first, start = held[0], held[1] - LATE_ROWS
        reports = self._reports(need.series_id, start, need.now)
        knots = reports["sknt"].where(reports["sknt"].between(0, MOST_KNOTS))
        # Each hour takes the last report up to it, so that no value precedes its measurement.
        hourly = knots.groupby(knots.index.ceil("h")).last()[: need.now]
        if not hourly.count():
            raise ProviderError(
                f"{self.title} has no wind from {need.series_id!r} since {start:%Y-%m-%d}. "
                "Check the ICAO code: it has four characters, as in KDSM or EHAM."
            )
        state = {"first": first.isoformat(), "last": need.now.isoformat()}
        place = map(float, reports[["lat", "lon"]].iloc[-1])
        return Fetched(hourly * factor("knots", "m/s"), False, state, *place)

    def _reports(self, station: str, start: datetime, end: datetime) -> pd.DataFrame:
        query = {
            "station": station,
            "data": "sknt",
            "sts": f"{start:%Y-%m-%dT%H}:00:00Z",
            "ets": f"{end:%Y-%m-%dT%H:%M:%S}Z",
            "tz": "UTC",
            "report_type": ROUTINE_REPORTS,
            "latlon": "yes",
            "format": "onlycomma",
        }
        with transaction(self.engine) as session:
            take_turn(session, f"/{self.name}", self.check_in)  # No series' id has a slash.
            time.sleep(PAUSE_SECONDS)
            body = http.download(self, f"/cgi-bin/request/asos.py?{urlencode(query)}")
        try:
            rows = pd.read_csv(io.BytesIO(body or b""), na_values="M", index_col="valid")
            times = pd.to_datetime(rows.index, format="%Y-%m-%d %H:%M", utc=True)
            rows = rows[["lat", "lon", "sknt"]].astype(float).set_axis(times)
        except (ValueError, KeyError):
            raise http.unusable(self) from None
        return rows.dropna(subset=["lat", "lon"]).sort_index()


def _wanted(need: Need) -> tuple[datetime, datetime]:
    """With a quarter more hours than observations, for the gaps."""
    end = min(need.now, stored_time(need.until, dated=False)) if need.until else need.now
    return end - min(1.25 * need.count * HOUR + LATE_ROWS, LONGEST), end


def _held(series: Series) -> tuple[datetime, datetime]:
    first, last = (datetime.fromisoformat(series.fetch_state[key]) for key in ("first", "last"))
    return first, last
