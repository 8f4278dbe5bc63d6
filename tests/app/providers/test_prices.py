"""Yahoo's and Tiingo's real clients: what is stored, and what a failure does."""

import logging
import threading
from datetime import UTC, datetime

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

from app.providers.base import Need, ProviderError
from app.providers.registry import BY_NAME
from tests.support.api import get, prices, problem, submit
from tests.support.providers import (
    CLOSES,
    HTML,
    KEY,
    LAST_DAY,
    ZONE,
    by_day,
)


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
    ("source", "clock", "last", "stale_at"),
    [
        ("yahoo", "11:00", -2, "11:50"),
        ("yahoo", "16:05", -2, "16:20"),
        ("yahoo", "21:00", -1, "21:50"),
        ("tiingo", "17:00", -2, "17:30"),
        ("tiingo", "19:30", -1, "20:00"),
        ("tiingo", "21:00", -1, "21:50"),
    ],
    indirect=["source"],
)
def test_todays_bar_counts_only_after_the_close(service, stand_in, source, clock, last, stale_at):
    stand_in.bell = pd.Timestamp(f"{LAST_DAY} 16:00", tz=ZONE)
    now = pd.Timestamp(f"{LAST_DAY} {clock}", tz=ZONE).to_pydatetime().astimezone(UTC)
    provider = BY_NAME[source](service.state.engine, service.settings)
    fetched = provider.fetch(Need("ACME", 100, None, now), None)
    assert fetched.values.index[-1] == CLOSES.index[last]
    assert fetched.state["provisional"] == (LAST_DAY if clock == "19:30" else None)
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


def price_warnings(service):
    warnings = service.request(ticker="ACME", as_of=LAST_DAY)["warnings"]
    return [each for each in warnings if "earnings" not in each.lower()]


def test_a_null_latest_bar_is_named_and_loses_nothing(service, stand_in, source):
    null = CLOSES.mask(CLOSES.index == LAST_DAY)
    stand_in.closes["ACME"] = null
    (said,) = price_warnings(service)
    assert f"no close for {LAST_DAY} yet" in said
    for closes in (CLOSES, null):
        stand_in.closes["ACME"] = closes
        service.age()
        record = service.request(ticker="ACME")
    assert f"no close for {LAST_DAY} just now" in record["warnings"][0]
    assert "delete" not in record["warnings"][0]
    assert service.values("ACME") == by_day(CLOSES)


@pytest.mark.parametrize("reset", [True, False])
def test_a_currencys_close_is_the_next_days_open(service, stand_in, reset):
    opens = CLOSES.shift().bfill()
    # A stored series whose closes are the opens that Yahoo gave.
    stand_in.closes["EURUSD=X"] = opens
    service.request(ticker="EURUSD=X")
    service.age()
    stand_in.opens["EURUSD=X"] = opens
    if not reset:
        stand_in.closes["EURUSD=X"] = opens.mask(opens.index == LAST_DAY, CLOSES)
    service.request(ticker="EURUSD=X", as_of="2020-12-01")
    assert service.values("EURUSD=X") == by_day(CLOSES.iloc[:-1] if reset else CLOSES)


def test_a_fetched_split_is_named_as_an_uploaded_one_is(service, stand_in, source):
    stand_in.closes["ACME"] = CLOSES.mask(CLOSES.index > "2020-12-01", CLOSES / 4)
    (said,) = price_warnings(service)
    assert "4-for-1 split" in said


def test_each_provider_is_listed_under_its_own_name():
    assert [provider.name for provider in BY_NAME.values()] == list(BY_NAME)


@pytest.mark.parametrize("source", ["yahoo"], indirect=True)
def test_a_portfolio_is_fetched_and_yahoos_currency_overrules_a_suffix(service, stand_in, source):
    stand_in.closes["ACME.L"] = CLOSES[::-1].set_axis(CLOSES.index)
    service.client.put("/portfolios/book", json={"shares": {"acme": 0.5, "ACME.L": 0.5}})
    record = service.request(portfolio_id="book")
    assert record["portfolio"]["shares"] == {"ACME": 0.5, "ACME.L": 0.5}
    assert service.values("ACME.L")
    service.client.put("/portfolios/book", json={"shares": record["portfolio"]["shares"]})
    assert get(service.client, "/portfolios/book")["warnings"] == []
