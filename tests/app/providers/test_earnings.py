"""What a ticker gets beside its closes: bars and earnings dates."""

import pytest

from tests.support.api import get
from tests.support.providers import BAR, CLOSES, HTML, KEY, LAST_DAY

PATH = "/series/ACME/events"


def complaints(record):
    return [note for note in record["warnings"] if "earnings" in note]


def next_day(service):
    service.age()
    service.sql("UPDATE series SET events_fetched_at = events_fetched_at - interval '25 hours'")


def test_bars_are_adjusted_as_their_closes_are(service, source):
    record = service.request(ticker="ACME")
    last = get(service.client, "/series/ACME/bars")[-1]
    assert last.pop("time") == LAST_DAY
    assert last == pytest.approx({name: by * CLOSES.iloc[-1] for name, by in BAR.items()})
    assert bool(complaints(record)) == (source == "tiingo")


@pytest.mark.parametrize("providers", ["yahoo", "tiingo,yahoo"])
def test_earnings_dates_are_fetched_once_a_day(service, stand_in, monkeypatch, providers):
    monkeypatch.setenv("VOLT_TIINGO_API_KEY", KEY)
    service.configure(providers=providers)
    stand_in.earnings["ACME"] = ["2021-02-25 16:00", "2020-10-28 07:00"]
    record = service.request(ticker="ACME")
    assert get(service.client, PATH) == ["2020-10-28T07:00:00-04:00", "2021-02-25T16:00:00-05:00"]
    shown = get(service.client, f"/forecasts/{record['id']}/events")
    assert [row["time"] for row in shown] == ["2020-10-28", "2021-02-26"]
    service.age()
    assert not complaints(service.request(ticker="ACME"))
    assert len(stand_in.asked("earnings")) == 1


@pytest.mark.parametrize("ticker", ["^GSPC", "EURUSD=X", "SPY"])
def test_only_a_firm_has_earnings(service, stand_in, ticker):
    stand_in.closes[ticker], stand_in.funds = CLOSES, {"SPY"}
    assert not complaints(service.request(ticker=ticker))
    assert not stand_in.asked("earnings")
    assert get(service.client, f"/series/{ticker}")["has_bars"] == (ticker != "EURUSD=X")


@pytest.mark.parametrize(
    ("fault", "cause"), [((500, HTML, {}), "HTTP 500"), ((200, HTML, {}), "not its data")]
)
def test_a_failure_is_told_and_loses_nothing(service, stand_in, fault, cause):
    stand_in.earnings["ACME"] = fault
    assert cause in complaints(service.request(ticker="ACME"))[0]
    assert "do not widen" in complaints(service.request(ticker="ACME"))[0]
    stand_in.earnings["ACME"] = ["2021-02-25 16:00"]
    service.age()
    assert not complaints(service.request(ticker="ACME"))
    stand_in.earnings["ACME"] = fault
    next_day(service)
    assert "were used" in complaints(service.request(ticker="ACME"))[0]
    assert len(get(service.client, PATH)) == 1


@pytest.mark.parametrize("own", [["2021-03-01"], []])
def test_a_users_events_win_even_during_a_fetch(service, stand_in, own):
    service.request(ticker="ACME")
    next_day(service)
    stand_in.before = lambda: service.client.put(PATH, json=own)
    service.request(ticker="ACME")
    assert get(service.client, PATH) == own
    stand_in.before = lambda: None
    service.client.delete(PATH)
    service.age()
    service.request(ticker="ACME")
    assert get(service.client, PATH) == ["2019-10-30T16:00:00-04:00"]
