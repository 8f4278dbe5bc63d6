"""When a fetch happens, and who wins a race with it."""

from concurrent.futures import ThreadPoolExecutor
from json import dumps

import httpx
import pandas as pd
import pytest
from pydantic import ValidationError

from app.providers.base import ProviderError
from app.providers.yahoo_client import Session
from app.settings import Settings
from tests.support.api import ended, get, prices, problem, run_forecast, submit, upload
from tests.support.providers import HTML, LAST_DAY, by_day, wind
from tests.support.services import run_worker


def test_both_http_clients_obey_the_proxy_that_fences_these_tests(stand_in):
    address = stand_in.url.replace("http://127.0.0.1", "localhost")
    with pytest.raises(httpx.ProxyError):
        httpx.get(f"https://{address}/")
    with pytest.raises(OSError, match="403"):
        Session(mirror="").get(f"https://{address}/")
    assert stand_in.escapes == [address] * 2
    stand_in.escapes.clear()


def test_a_real_worker_forecasts_a_bare_ticker_and_station(service, stand_in):
    now = pd.Timestamp.now("UTC").floor("5min").tz_localize(None)
    stand_in.put_wind("03047", wind(now, 200))
    client, small = service.client, {"model": "random_walk", "lookback": 100}
    with run_worker(
        service.settings, VOLT_PROVIDERS="auto", VOLT_PROVIDER_URLS=dumps(stand_in.urls)
    ):
        stock = run_forecast(client, ticker="ACME", **small)
        station = run_forecast(client, station_id="03047", **small)
        failed = ended(client, submit(client, ticker="NOPE", **small)[1])
        service.age()
        stand_in.fault = (503, HTML, {})
        stale = run_forecast(client, ticker="ACME", **small)
    assert get(client, f"{stock}/bands")[0]["time"] == "2021-02-24"
    assert get(client, f"{station}/bands")[0]["time"] == (
        f"{now + pd.Timedelta(minutes=5):%Y-%m-%dT%H:%M:%SZ}"
    )
    assert failed["status"] == "failed"
    assert "Yahoo Finance has no prices for 'NOPE'" in failed["error"]
    assert "HTTP 503" in get(client, stale)["warnings"][0]


def test_concurrent_jobs_fetch_once(service, stand_in):
    forecasts = [submit(service.client, ticker="ACME") for _ in range(4)]
    with ThreadPoolExecutor(5) as pool:
        list(pool.map(service.fetch, [job for _, job in forecasts[:1] + forecasts]))
    assert len(stand_in.asked("period1")) == 1
    assert {get(service.client, url)["origin"] for url, _ in forecasts} == {LAST_DAY}


@pytest.mark.parametrize("moment", ["before", "first fetch", "refresh", "after"])
def test_an_upload_wins_whenever_it_comes(service, stand_in, moment):
    mine = prices(100, seed=1)
    if moment in ("refresh", "after"):
        service.request(ticker="ACME")
        service.age()
    if moment in ("before", "after"):
        receipt = upload(service.client, "ACME", mine)
        assert any("from yahoo" in note for note in receipt["warnings"]) == (moment == "after")
    stand_in.before = lambda: upload(service.client, "ACME", mine)
    record = service.request(ticker="ACME")
    assert (record["source"], record["origin"]) == ("upload", "2020-05-19")
    assert service.values("ACME") == by_day(mine)


def test_a_refresh_does_not_bring_back_a_deleted_series(service, stand_in):
    service.request(ticker="ACME")
    service.age()
    stand_in.before = lambda: service.client.delete("/series/ACME")
    with pytest.raises(ValueError, match="was deleted"):
        service.request(series_id="ACME")
    assert get(service.client, "/series") == []


@pytest.mark.parametrize(
    "name",
    [
        {"series_id": "ACME"},
        {"station_id": "BRK.B"},
        {"station_id": "\u0660" * 5},
        *({"ticker": t} for t in ("A?x=1", "A#", "A%2F..", "A\\..", "A@B", "..A", "US0378331005")),
    ],
)
def test_names_that_are_never_fetched(service, stand_in, name):
    problem(service.client.post("/forecasts", json={"horizon": 5} | name), 404)
    assert get(service.client, "/forecasts") == stand_in.requests == []


def test_nothing_goes_out_with_providers_off(service, stand_in):
    service.request(ticker="ACME")
    _, queued = submit(service.client, ticker="OTHER")
    service.age()
    service.configure(providers="none")
    stand_in.requests.clear()
    problem(service.client.post("/forecasts", json={"ticker": "OTHER", "horizon": 5}), 404)
    assert "VOLT_PROVIDERS" in problem(service.client.get("/stations"), 404)
    assert "not refreshed" in service.request(ticker="ACME")["warnings"][0]
    with pytest.raises(ProviderError, match="no provider"):
        service.fetch(queued)
    assert stand_in.requests == []


def test_a_misspelt_provider_is_refused():
    assert Settings(providers="Tiingo, uscrn").providers == "tiingo,uscrn"
    with pytest.raises(ValidationError, match="no provider 'off'"):
        Settings(providers="off")
