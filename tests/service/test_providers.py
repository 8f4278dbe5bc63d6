"""The real clients, API and forecast task, against a stand-in for every provider."""

import logging
import os
import subprocess
import sys
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from json import dumps

import exchange_calendars
import httpx
import numpy as np
import pandas as pd
import pytest
import yfinance
from pydantic import ValidationError
from sqlalchemy import text

from app.api import create_app
from app.forecasts.members import fetch_members
from app.providers.base import Need, ProviderError
from app.providers.registry import BY_NAME
from app.providers.yahoo_client import Session
from app.settings import Settings
from tests.service.api_rig import get, prices, problem, run_forecast, serve, submit, upload
from tests.service.providers_rig import HTML, KEY, ZONE, run_stand_in

CLOSES = prices(300)
LAST_DAY = "2021-02-23"


@pytest.fixture(scope="module")
def stand_in(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    yfinance.set_tz_cache_location(str(cache))
    with run_stand_in() as stand_in, pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(cache))
        for variable, value in {"https_proxy": stand_in.url, "no_proxy": "127.0.0.1"}.items():
            patch.setenv(variable, value)
            patch.setenv(variable.upper(), value)
        yield stand_in
        assert stand_in.escapes == []


@pytest.fixture(scope="module")
def service(make_settings, stand_in):
    with make_settings(providers="auto", provider_urls=stand_in.urls) as settings:
        app = create_app(settings)
        with serve(app) as client:
            yield Service(app, client)


class Service:
    """An API with no worker. `fetch` does the part of a job that comes before the fit."""

    def __init__(self, app, client):
        self.state, self.client, self.settings = app.state, client, app.state.settings

    def configure(self, **changes):
        self.state.settings = self.settings.model_copy(update=changes)

    def sql(self, statement):
        with self.state.engine.begin() as connection:
            connection.execute(text(statement))

    def fetch(self, job_url):
        job_id = uuid.UUID(job_url.rpartition("/")[2])
        fetch_members(self.state.engine, self.state.settings, job_id, lambda: None)

    def request(self, **body):
        url, job_url = submit(self.client, **body)
        self.fetch(job_url)
        return get(self.client, url)

    def values(self, series_id):
        rows = get(self.client, f"/series/{series_id}/observations")
        return {row["time"]: row["value"] for row in rows}

    def age(self):
        self.sql("""UPDATE series SET fetch_state = '{"stale_at": "2000-01-01T00:00Z"}'""")


@pytest.fixture(autouse=True)
def _start_afresh(service, stand_in):
    stand_in.reset()
    stand_in.closes["ACME"] = CLOSES
    service.configure()
    service.sql("DELETE FROM jobs; DELETE FROM series; DELETE FROM providers")


@pytest.fixture(params=["yahoo", "tiingo"])
def source(request, service, monkeypatch):
    monkeypatch.setenv("VOLT_TIINGO_API_KEY", KEY)
    service.configure(providers=request.param)
    return request.param


def by_day(series):
    return {f"{day:%Y-%m-%d}": None if np.isnan(value) else value for day, value in series.items()}


def wind(end, count):
    speeds = np.random.default_rng(0).gamma(4, 1, count).round(2)
    return pd.Series(speeds, pd.date_range(end=end, periods=count, freq="5min", tz="UTC"))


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
    environment = os.environ | {
        "VOLT_DATABASE_URL": service.settings.database_url,
        "VOLT_REDIS_URL": service.settings.redis_url,
        "VOLT_PROVIDERS": "auto",
        "VOLT_PROVIDER_URLS": dumps(stand_in.urls),
    }
    client, small = service.client, {"model": "random_walk", "lookback": 100}
    with subprocess.Popen([sys.executable, "-m", "worker"], env=environment) as worker:
        try:
            stock = run_forecast(client, ticker="ACME", **small)
            station = run_forecast(client, station_id="03047", **small)
            failed = get(client, submit(client, ticker="NOPE", **small)[1], wait=60)
            service.age()
            stand_in.fault = (503, HTML, {})
            stale = run_forecast(client, ticker="ACME", **small)
        finally:
            worker.terminate()
    assert get(client, f"{stock}/bands")[0]["time"] == "2021-02-24"
    assert get(client, f"{station}/bands")[0]["time"] == (
        f"{now + pd.Timedelta(minutes=5):%Y-%m-%dT%H:%M:%SZ}"
    )
    assert failed["status"] == "failed"
    assert "Yahoo Finance has no prices for 'NOPE'" in failed["error"]
    assert "HTTP 503" in get(client, stale)["warnings"][0]


def test_a_ticker_is_fetched_later_and_then_reused(service, stand_in, source):
    url, job_url = submit(service.client, ticker="acme")
    waiting = get(service.client, url)
    assert (waiting["series_id"], waiting["kind"], waiting["origin"]) == ("ACME", "stock", None)
    assert [row["id"] for row in get(service.client, "/forecasts", series_id="ACME")] == [
        waiting["id"]
    ]
    assert "fetched" in problem(service.client.get(f"{url}/history"), 409)
    assert stand_in.requests == []

    service.fetch(job_url)
    record = get(service.client, url)
    assert (record["origin"], record["source"]) == (LAST_DAY, source)
    assert f"ends at {LAST_DAY}" in record["warnings"][0]
    assert service.values("ACME") == by_day(CLOSES)
    stand_in.requests.clear()
    assert get(service.client, submit(service.client, ticker="ACME")[0])["origin"] == LAST_DAY
    service.age()
    assert service.request(ticker="ACME", as_of="2020-12-01")["origin"] == "2020-12-01"
    assert stand_in.requests == []


@pytest.mark.parametrize(
    ("ticker", "symbol", "kind"),
    [("EURUSD=X", "EURUSD=X", "fx"), ("^GSPC", "^GSPC", "stock"), ("BRK.B", "BRK-B", "stock")],
)
def test_symbols_and_their_kinds(service, stand_in, ticker, symbol, kind):
    stand_in.closes[symbol] = CLOSES
    record = service.request(ticker=ticker)
    assert (record["series_id"], record["kind"]) == (ticker, kind)


def test_a_gap_is_elapsed_time_and_a_holiday_is_not(service, stand_in):
    sessions = exchange_calendars.get_calendar("XNYS").sessions_in_range("2016-01-01", "2018-12-31")
    closes = prices(len(sessions)).set_axis(sessions)
    stand_in.closes["ACME"] = closes.drop(pd.Timestamp("2018-12-27"))
    record = service.request(ticker="ACME", lookback=30)
    history = get(service.client, f"/forecasts/{record['id']}/history")
    assert (record["calendar"], len(history)) == ("XNYS", 31)
    assert [row["time"] for row in history if row["value"] is None] == ["2018-12-27"]


def test_null_and_impossible_quotes_are_missing(service, stand_in):
    stand_in.closes["ACME"] = closes = CLOSES.copy()
    closes.iloc[[10, 20, -1]] = np.nan, 0, np.nan
    service.request(ticker="ACME")
    assert service.values("ACME") == by_day(closes.where(closes > 0).iloc[:-1])


@pytest.mark.parametrize(
    ("clock", "last", "stale_at"),
    [("11:00", -2, "11:50"), ("16:05", -2, "16:20"), ("21:00", -1, "21:50")],
)
def test_todays_bar_counts_only_after_the_close(service, stand_in, source, clock, last, stale_at):
    stand_in.bell = pd.Timestamp(f"{LAST_DAY} 16:00", tz=ZONE)
    now = pd.Timestamp(f"{LAST_DAY} {clock}", tz=ZONE).to_pydatetime().astimezone(UTC)
    provider = BY_NAME[source](service.state.engine, service.settings)
    fetched = provider.fetch(Need("ACME", 100, None, now), None)
    assert fetched.values.index[-1] == CLOSES.index[last]
    assert datetime.fromisoformat(fetched.state["stale_at"]) == pd.Timestamp(
        f"{LAST_DAY} {stale_at}", tz=ZONE
    )


@pytest.mark.parametrize(("session", "last"), [("2021-02-22", -2), ("2021-02-24", -1)])
def test_yahoos_hours_may_be_another_days(service, stand_in, session, last):
    stand_in.bell = pd.Timestamp(f"{session} 16:00", tz=ZONE)
    need = Need("ACME", 100, None, datetime(2021, 2, 23, 23, tzinfo=UTC))
    fetched = BY_NAME["yahoo"](service.state.engine, service.settings).fetch(need, None)
    assert fetched.values.index[-1] == CLOSES.index[last]


def test_readjusted_history_replaces_the_old_whole(service, stand_in, source):
    first = service.request(ticker="ACME")
    stand_in.closes["ACME"] = split = prices(305).iloc[3:] / 4
    service.age()
    assert service.request(series_id="ACME")["origin"] == "2021-03-02"
    assert service.values("ACME") == by_day(split)
    assert get(service.client, f"/forecasts/{first['id']}/history")[-1]["value"] == CLOSES.iloc[-1]


@pytest.mark.parametrize("part", [slice(-5, None), slice(-5)])
def test_a_cut_off_reply_loses_nothing(service, stand_in, part):
    service.request(ticker="ACME")
    stand_in.closes["ACME"] = CLOSES.iloc[part]
    service.age()
    assert "less history" in service.request(ticker="ACME")["warnings"][0]
    assert service.values("ACME") == by_day(CLOSES)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ((500, HTML, {}), "HTTP 500"),
        ((200, HTML, {}), "web page"),
        ((200, b"", {}), "empty reply"),
        ((200, b'{"surprise": 1}', {}), "not its data"),
        ((200, b"[", {"Content-Length": 99}), "connection"),
        ((302, b"", {"Location": "/elsewhere"}), "HTTP 302"),
    ],
)
def test_an_outage_fails_or_warns_and_is_then_forgotten(service, stand_in, source, fault, cause):
    ticker = "".join(np.random.default_rng().choice(list("ABCDEFGH"), 6))  # New to yfinance.
    stand_in.closes[ticker], stand_in.fault = CLOSES, fault
    with pytest.raises(ProviderError, match=cause):
        service.request(ticker=ticker)
    assert get(service.client, "/series") == []
    stand_in.fault = None
    service.request(ticker=ticker)
    service.age()
    stand_in.fault = fault
    record = service.request(ticker=ticker)
    assert record["origin"] == LAST_DAY
    assert cause in record["warnings"][0]
    assert not stand_in.asked("elsewhere")


def test_a_silent_provider_times_out(service, stand_in, source):
    service.configure(providers=source, provider_timeout=0.3)
    release = threading.Event()
    stand_in.before = lambda: release.wait(30)
    with pytest.raises(ProviderError, match="did not answer in time"):
        service.request(ticker="ACME")
    release.set()


def test_a_rate_limit_is_remembered_until_it_ends(service, stand_in, source):
    stand_in.fault = (429, b"Too Many Requests", {"Retry-After": 7200})
    with pytest.raises(ProviderError, match="limiting requests") as caught:
        service.request(ticker="ACME")
    until = pd.Timestamp(str(caught.value).split("before ")[1][:20])
    assert 7000 < (until - pd.Timestamp.now("UTC")).total_seconds() <= 7200
    stand_in.fault, stand_in.requests = None, []
    with pytest.raises(ProviderError, match="limiting requests"):
        service.request(ticker="OTHER")
    assert stand_in.requests == []
    service.sql("UPDATE providers SET paused_until = now() - interval '1 second'")
    assert service.request(ticker="ACME")["origin"] == LAST_DAY


def test_tiingos_limit_can_come_as_a_success(service, stand_in, monkeypatch):
    monkeypatch.setenv("VOLT_TIINGO_API_KEY", KEY)
    service.configure(providers="tiingo")
    stand_in.fault = (200, b"You have run over your 500 symbol look up for this month.", {})
    with pytest.raises(ProviderError, match="limiting requests"):
        service.request(ticker="ACME")


@pytest.mark.parametrize("key", ["wrong-secret", "wrong-secret\nX: 1", "wrong-secreté"])
def test_a_key_shows_nowhere_but_in_its_header(service, stand_in, monkeypatch, caplog, key):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("VOLT_TIINGO_API_KEY", key)
    with pytest.raises(ProviderError, match=r"Tiingo .*key.* Yahoo Finance has no") as caught:
        service.request(ticker="NOPE")
    assert "secret" not in f"{caught.value} {caplog.text} {stand_in.asked('')}"
    assert service.request(ticker="ACME")["source"] == "yahoo"
    assert not any(h["Authorization"] for path, h in stand_in.requests if "yahoo" in path)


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
        {"station_id": "ACME"},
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
    assert "VOLT_PROVIDERS" in problem(service.client.get("/stations"), 503)
    assert "not refreshed" in service.request(ticker="ACME")["warnings"][0]
    with pytest.raises(ProviderError, match="no provider"):
        service.fetch(queued)
    assert stand_in.requests == []


def test_a_misspelt_provider_is_refused():
    assert Settings(providers="Tiingo, uscrn").providers == "tiingo,uscrn"
    with pytest.raises(ValidationError, match="no provider 'off'"):
        Settings(providers="off")


def test_wind_across_new_year_with_sentinels_and_flags(service, stand_in):
    speeds = wind("2020-01-01 02:00", 200)
    speeds.iloc[-5] = -99
    stand_in.put_wind("27516", speeds, flags={speeds.index[-7]: 3})
    stand_in.files[max(stand_in.files)] += "27516 20200101 0205 2020"
    record = service.request(station_id="27516", as_of="2020-01-01T02:00Z", lookback=100)
    assert (record["kind"], record["origin"]) == ("wind", "2020-01-01T02:00:00Z")
    assert (record["data_range"]["observations"], record["warnings"]) == (100, [])
    expected = speeds.tolist()
    expected[-5] = expected[-7] = None
    assert list(service.values("27516").values()) == expected
    series = get(service.client, "/series/27516")
    assert (series["source"], series["latitude"], series["longitude"]) == ("uscrn", 71, -156)
    assert len(stand_in.asked("subhourly")) == 2


def test_as_of_fetches_the_years_that_it_needs_once(service, stand_in):
    for end in ("2013-01-01 00:00", "2019-01-01 00:00"):
        stand_in.put_wind("03047", wind(end, 100))
    for day in ("2019-01-01", "2013-01-01", "2019-01-01"):
        record = service.request(station_id="3047", as_of=day, lookback=50)
        assert record["origin"] == f"{day}T00:00:00Z"
    assert [path.split("/")[3] for path in stand_in.asked("subhourly")] == ["2018", "2012"]


def test_a_new_years_file_may_not_exist_yet(service, stand_in):
    stand_in.put_wind("03047", wind("2019-12-31 23:00", 100))
    record = service.request(station_id="03047", as_of="2020-01-01T00:30Z", lookback=50)
    assert record["origin"] == "2019-12-31T23:00:00Z"


def test_stale_wind_is_merged_or_used_with_a_warning(service, stand_in):
    speeds = wind(pd.Timestamp.now("UTC").floor("5min"), 120)
    stand_in.put_wind("03047", speeds.iloc[:100])
    service.request(station_id="03047", lookback=50)
    service.sql(
        "UPDATE series SET fetch_state = CAST(regexp_replace(CAST(fetch_state AS text), "
        """'"at": "[0-9]{4}', '"at": "2000', 'g') AS jsonb)"""
    )
    stand_in.fault = (200, HTML, {})
    assert "web page" in service.request(station_id="03047", lookback=50)["warnings"][0]
    stand_in.fault = None
    stand_in.put_wind("03047", speeds.iloc[100:])
    assert service.request(station_id="03047", lookback=50)["warnings"] == []
    assert list(service.values("03047").values()) == speeds.tolist()


def test_closed_empty_and_windless_stations(service, stand_in):
    stand_in.put_wind("54851", wind("2016-09-18", 100))
    assert "ends at 2016-09-18" in service.request(station_id="54851", lookback=50)["warnings"][0]
    with pytest.raises(ProviderError, match="no wind from TX Dune City"):
        service.request(station_id="03047")
    with pytest.raises(ProviderError, match="no station '03074'"):
        service.request(station_id="03074")


def test_station_search(service, stand_in):
    def ids(**query):
        return [row["station_id"] for row in get(service.client, "/stations", **query)]

    stand_in.fault = (200, HTML, {})
    assert "web page" in problem(service.client.get("/stations"), 503)
    stand_in.reset()
    assert ids() == ["27516", "54851", "03047"]
    assert ids(q="dune") == ["03047", "54851"]
    assert ids(q="tx dun") == ids(q="3047") == ["03047"]
    assert ids(q="utqiagvik") == ids(q="Utqiaġvik, AK") == ["27516"]
    assert ids(q="windless") == ids(q="%") == []
    near = get(service.client, "/stations", latitude=32, longitude=-102, limit=2)
    # One degree along a meridian.
    assert [(row["station_id"], row["distance_km"]) for row in near] == [
        ("54851", 0),
        ("03047", 111.2),
    ]
    assert len(stand_in.requests) == 1
    problem(service.client.get("/stations?latitude=32"), 422)
    problem(service.client.get("/stations?latitude=nan&longitude=0"), 422)
    service.sql("UPDATE providers SET stations_fetched_at = '2000-01-01'")
    stand_in.fault = (500, b"", {})
    assert ids(q="dune") == ["03047", "54851"]
