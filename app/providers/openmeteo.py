"""Open-Meteo's weather forecasts, as they were issued. Free use must be non-commercial."""

import json
import os
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import pandas as pd

from app.providers import http
from app.providers.base import ProviderError, WeatherNeed, WeatherProvider
from volt_core.data.kinds import WEATHER_KINDS, Kind
from volt_core.reading.weather import previous_runs, with_wind_named

KEY_VARIABLE = "VOLT_OPENMETEO_API_KEY"
CUSTOMER_URL = "https://customer-previous-runs-api.open-meteo.com"
ARCHIVE_START = datetime(2024, 1, 1, tzinfo=UTC)
WIND = [f"wind_{name}_{height}m" for height in (10, 100) for name in ("speed", "direction")]


class OpenMeteo(WeatherProvider):
    name = "openmeteo"
    title = "Open-Meteo"
    default_url = "https://previous-runs-api.open-meteo.com"
    in_auto = False
    most_days = 7

    def fetch(self, need: WeatherNeed, kind: Kind, now: datetime) -> pd.DataFrame:
        if need.end < ARCHIVE_START:
            raise ProviderError(f"{self.title} has kept its forecasts only since 2024.")
        variables = WIND if kind in WEATHER_KINDS else ["temperature_2m"]
        earlier = [f"{v}_previous_day{day}" for v in variables for day in range(1, need.days + 1)]
        hours = self._hours(need, variables + earlier)
        # The current run counts only for times to come: its past is stitched from many runs.
        current = hours.loc[hours["time"] > now, ["time", *variables]]
        rows = pd.concat(
            [previous_runs(hours), current.assign(issued=datetime.now(UTC))], ignore_index=True
        )
        # For a run that is yet to start, the service repeats the current one.
        rows = rows[rows["issued"] <= datetime.now(UTC)].dropna(how="all", subset=variables)
        if rows.empty:
            raise ProviderError(f"{self.title} has no forecasts for that place and time.")
        return with_wind_named(rows[variables]).join(rows[["time", "issued"]])

    def _hours(self, need: WeatherNeed, columns: list[str]) -> pd.DataFrame:
        query = {
            "latitude": need.place[0],
            "longitude": need.place[1],
            "start_date": max(need.start, ARCHIVE_START).date(),
            "end_date": (need.end + timedelta(days=need.days)).date(),
            "hourly": ",".join(columns),
            "wind_speed_unit": "ms",
            "timezone": "GMT",
        }
        if key := os.environ.get(KEY_VARIABLE, "").strip():
            query["apikey"] = key
            self.url = CUSTOMER_URL if self.url == self.default_url else self.url
        body = http.download(self, f"/v1/forecast?{urlencode(query, safe=',')}")
        try:
            hourly = json.loads(body or b"")["hourly"]
            hours = pd.DataFrame({name: hourly[name] for name in columns}, dtype=float)
            hours["time"] = pd.to_datetime(hourly["time"], format="%Y-%m-%dT%H:%M", utc=True)
        except (ValueError, TypeError, KeyError):
            raise http.unusable(self) from None
        return hours.dropna(subset="time").drop_duplicates("time")
