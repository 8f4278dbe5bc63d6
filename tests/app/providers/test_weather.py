"""Airports' reports, and the weather forecasts that a series with coordinates fetches."""

from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest

from app.ops.retention.expiry import expire
from app.providers import airports
from app.providers.base import ProviderError
from tests.support.api import get, upload
from tests.support.providers import HTML, KEY, wind

PATH = "/series/KDSM/covariates"
SMALL = {"station_id": "kdsm", "lookback": 100, "horizon": 24}


@pytest.fixture(autouse=True)
def _no_pause(monkeypatch):
    monkeypatch.setattr(airports, "PAUSE_SECONDS", 0)


def test_an_airport_is_hourly_in_metres_a_second_and_auto_fetches_no_weather(service, stand_in):
    service.request(**SMALL)
    service.request(**SMALL)
    values = pd.Series(service.values("KDSM"))
    hours = pd.to_datetime(values.index).hour
    assert values[hours == 11].to_numpy() == pytest.approx(10 * 1852 / 3600)
    assert values[hours == 4].isna().all()
    assert pd.Timestamp(values.index[-1]) <= pd.Timestamp.now("UTC")
    series = get(service.client, "/series/KDSM")
    assert (series["latitude"], series["longitude"], series["unit"]) == (41.5339, -93.6531, "m/s")
    assert (len(stand_in.asked("asos.py")), stand_in.asked("openmeteo")) == (1, [])
    with pytest.raises(ProviderError, match="Check the ICAO code"):
        service.request(station_id="XXXX")


def test_only_forecasts_that_were_out_are_kept_and_used(service, stand_in, monkeypatch):
    monkeypatch.setenv("VOLT_OPENMETEO_API_KEY", KEY)
    service.configure(providers="auto,openmeteo")
    record = service.request(**SMALL)
    service.request(**SMALL)
    (asked,) = stand_in.asked("openmeteo")
    query = parse_qs(urlsplit(asked).query)
    assert (query["apikey"], query["latitude"]) == ([KEY], ["41.5339"])

    rows = pd.DataFrame(get(service.client, PATH))
    time, issued = (pd.to_datetime(rows[key], format="ISO8601") for key in ("time", "issued"))
    days, now = rows["speed_10m"] - 5, pd.Timestamp.now("UTC")
    assert set(days) == {0, 1, 2}
    assert (issued <= now).all()
    delay = issued - (time - pd.to_timedelta(days, "D"))
    assert (delay[days > 0] > pd.Timedelta(hours=6)).all()
    assert (time[days == 0] > now - pd.Timedelta(minutes=1)).all()
    # The run that was just fetched came after the last observation.
    used = [row["speed"] for row in get(service.client, f"/forecasts/{record['id']}/covariates")]
    assert (len(used), used[0], used[-1]) == (24, 6, 7)

    service.request(**SMALL | {"horizon": 48})
    assert 8 in {row["speed_10m"] for row in get(service.client, PATH)}
    own = [{"time": "2024-03-01T00:00:00Z", "issued": None, "speed": 1}]
    assert "no longer fetched" in service.client.post(PATH, json=own).json()["warnings"][0]
    service.request(**SMALL | {"horizon": 96})
    assert get(service.client, PATH) == own


@pytest.mark.parametrize("fault", [(500, HTML, {}), (200, HTML, {}), (429, b"", {})])
def test_a_failure_warns_and_the_forecast_goes_ahead(service, stand_in, fault):
    service.configure(providers="openmeteo")
    upload(service.client, "mast", wind("2024-06-01", 100), "wind")
    service.client.patch("/series/mast", json={"latitude": 50, "longitude": 4}).raise_for_status()
    stand_in.fault = fault
    record = service.request(series_id="mast")
    assert "so none was used. Open-Meteo" in record["warnings"][0]
    assert len(get(service.client, f"/forecasts/{record['id']}/history")) == 100


def test_old_covariates_expire_and_are_not_fetched_again(service, stand_in):
    service.configure(providers="auto,openmeteo", covariates_days=2)
    service.request(**SMALL)
    kept = pd.Timestamp.now("UTC") - pd.Timedelta(days=2)
    assert pd.Timestamp(get(service.client, PATH)[0]["time"]) < kept
    expire(service.state.engine, service.state.settings)
    service.request(**SMALL)
    oldest = pd.Timestamp(get(service.client, PATH)[0]["time"])
    assert kept <= oldest < kept + pd.Timedelta(hours=2)
