from functools import cache

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.calendars import infer_calendar
from volt_core.calendars import check_calendar
from volt_core.calendars.grid import MAX_ADDED
from volt_core.errors import OptionError


@cache
def exchange(name):
    return exchange_calendars.get_calendar(name, start="2021-01-04", end="2026-12-30")


def check(times, end, kind="stock", *, start=0, drop=0.03, seed=0, horizon=300, **hints):
    """Cut `times` at `end` and drop some: the calendar must restore those and the rest."""
    whole = times[start:end]
    kept = np.random.default_rng(seed).random(len(whole)) >= drop
    kept[[0, -1]] = True
    past = whole[kept]
    calendar = infer_calendar(past, kind, **hints)
    future = times[end : end + horizon]
    assert calendar.after(past[-1], len(future)).tolist() == future.tolist()
    gridded = calendar.on_grid(pd.Series(1.0, past))
    assert gridded.index.tolist() == whole.tolist()
    assert (gridded.notna() == kept).all()
    return calendar


def days(index):
    return list(index.strftime("%Y-%m-%d"))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("frequency", "start", "kind", "described"),
    [
        ("B", "2020-01-01", "stock", "1d"),
        ("B", "2020-01-01T21:00Z", "fx", "1d"),
        ("D", "2020-01-01", "stock", "1d"),
        ("D", "2020-01-01", "wind", "1d"),
        ("h", "2020-01-01T00:00Z", "wind", "1h"),
        ("15h", "2020-01-01T00:00Z", "generic", "15h"),
        ("36h", "2020-01-01T00:00Z", "generic", "36h"),
        ("4h", "2020-01-01T00:00Z", "stock", "4h"),
        ("4h", "2020-01-01T00:00Z", "fx", "4h"),
        ("5min", "2020-01-01T00:00Z", "wind", "5min"),
        ("7min", "2020-01-01T00:00Z", "generic", "7min"),
        ("W-FRI", "2020-01-01", "stock", "1w"),
        ("W-SUN", "2020-01-01", "stock", "1w"),
        ("2D", "2020-01-01", "generic", "2d"),
        ("28D", "2020-01-01", "generic", "4w"),
        ("ME", "2020-01-01", "generic", "1mo"),
        ("BME", "2020-01-01", "stock", "1mo"),
        ("MS", "2020-01-01", "generic", "1mo"),
        ("BMS", "2020-01-01", "stock", "1mo"),
        ("QE", "2000-01-01", "generic", "3mo"),
        ("QS", "2000-01-01T00:00Z", "stock", "3mo"),
        ("YS", "1950-01-01", "generic", "1y"),
        ("YE", "1750-01-01", "stock", "1y"),
    ],
)
def test_a_calendar_continues_as_pandas_does_despite_gaps(frequency, start, kind, described, seed):
    times = pd.date_range(start, periods=100, freq=frequency)
    assert check(times, 60 + 7 * seed, kind, drop=0.08, seed=seed).frequency == described


def test_the_sp500_continues_on_the_days_that_new_york_opened():
    closes = sp500.load()["Adj Close"]
    calendar = infer_calendar(closes.index, "stock")
    ahead = days(calendar.after(closes.index[-1], 14))
    assert (calendar.name, days(closes.index)[-1], ahead[0]) == ("XNYS", "2018-12-31", "2019-01-02")
    assert ahead[-2:] == ["2019-01-18", "2019-01-22"]
    assert calendar.on_grid(closes).equals(closes)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    name=st.sampled_from(["XNYS", "XETR", "XLON", "XTKS", "XHKG", "XTAE", "XSAU"]),
    end=st.integers(400, 1400),
    length=st.integers(300, 400),
    drop=st.floats(0, 0.15),
    seed=st.integers(0, 1000),
)
def test_real_sessions_cut_anywhere_are_continued(name, end, length, drop, seed):
    sessions = exchange(name).sessions
    assert check(sessions, end, start=end - length, drop=drop, seed=seed).name == name


@pytest.mark.parametrize(
    ("kind", "hints", "name"),
    [
        ("stock", {}, "XNYS"),
        ("fx", {}, "weekdays"),
        ("stock", {"series_id": "sap.de"}, "XETR"),
        ("stock", {"series_id": "BRK.B"}, "XNYS"),
        ("stock", {"series_id": "SAP.DE", "name": "lse"}, "XLON"),
        ("stock", {"series_id": "BTC-USD"}, "XNYS"),
    ],
)
def test_without_holidays_the_setting_or_the_id_or_the_kind_decides(kind, hints, name):
    assert infer_calendar(pd.bdate_range("2023-09-05", "2023-11-10"), kind, **hints).name == name


@pytest.mark.parametrize(
    ("absent", "name", "next_day"),
    [
        ("01-01 03-29 04-01 05-01", "TARGET", "2024-12-27"),
        ("01-01 01-15 02-19 05-27 06-19 07-04 09-02 10-14 11-11 11-28", "US-FED", "2024-12-26"),
    ],
)
def test_fixings_keep_their_bank_holidays(absent, name, next_day):
    index = pd.bdate_range("2024", "2024-12-24").drop([f"2024-{day}" for day in absent.split()])
    calendar = infer_calendar(index, "fx")
    assert (calendar.name, days(calendar.after(index[-1], 1))) == (name, [next_day])


@pytest.mark.parametrize("name", ["XNYS", "XLON", "XTKS"])
def test_daily_instants_follow_the_local_clock(name):
    market = exchange(name)
    check(market.sessions.tz_localize(market.tz).tz_convert("UTC"), 500)
    check(pd.DatetimeIndex(market.opens), 500)


@pytest.mark.parametrize("period", ["W", "M", "Q"])
@pytest.mark.parametrize("edge", ["first", "last"])
def test_periods_labelled_by_a_trading_day(period, edge):
    sessions = exchange("XNYS").sessions[:-5]
    labels = pd.DatetimeIndex(sessions.to_series().groupby(sessions.to_period(period)).agg(edge))
    assert check(labels[:-1], len(labels) * 2 // 3).name == "XNYS"


def bars(name, step, label):
    market = exchange(name)
    spans = market.trading_index("2023-09-01", "2024-04-30", step, force=True)
    return spans.left if label == "start" else spans.right


@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize(
    ("name", "step"), [("XNYS", "5min"), ("XNYS", "1h"), ("XLON", "30min"), ("XHKG", "15min")]
)
def test_bars_cross_half_days_lunches_and_clock_changes(name, step, label):
    times = bars(name, step, label)
    early, late = times.searchsorted(pd.to_datetime(["2023-10-20T15:00Z", "2024-01-10T03:00Z"]))
    assert check(times, early, horizon=9000).name == name
    check(times, late)


def test_local_times_written_as_utc():
    times = bars("XNYS", "30min", "start").tz_convert("America/New_York")
    check(times.tz_localize(None).tz_localize("UTC"), 300, horizon=2000)


def test_part_of_one_session():
    check(bars("XNYS", "1min", "start"), 200, horizon=1000)


def test_extended_hours_end_at_five_on_a_half_day():
    times = pd.date_range("2023-10-02", "2023-12-01", freq="30min", tz="America/New_York")
    dates = times.tz_localize(None).normalize()
    closes = np.where(dates == "2023-11-24", 17, 20)
    trading = dates.isin(exchange("XNYS").sessions) & (times.hour >= 4) & (times.hour < closes)
    check(times[trading].tz_convert("UTC"), 400, horizon=2000)


@pytest.mark.parametrize("end", [60, 400, 1500])
def test_currencies_trade_from_sunday_evening_in_new_york(end):
    times = pd.date_range("2024-01-08", "2024-06-01", freq="h", tz="America/New_York")
    times = times[(times.tz_localize(None) + pd.Timedelta(hours=7)).day_of_week < 5]
    check(times.tz_convert("UTC"), end, "fx", horizon=2000)


def test_on_grid_keeps_every_value_and_drops_nulls_on_closed_days():
    given = {"07-01": 1, "07-04": np.nan, "07-06": 2, "07-08": np.nan, "07-09": 3}
    series = pd.Series(given.values(), pd.to_datetime([f"2024-{day}" for day in given]))
    gridded = infer_calendar(exchange("XNYS").sessions, "stock").on_grid(series)
    assert list(gridded.index.day) == [1, 2, 3, 5, 6, 8, 9]
    assert gridded.dropna().equals(series.dropna())


def test_a_huge_gap_is_shortened_and_a_small_one_is_not():
    recent = pd.date_range("2024-01-01", periods=100, freq="s", tz="UTC")
    index = recent.delete([50, 51]).insert(0, pd.Timestamp("1700-01-01", tz="UTC"))
    gridded = infer_calendar(index, "wind").on_grid(pd.Series(1.0, index))
    assert (gridded.count(), gridded.isna().sum()) == (99, MAX_ADDED)
    assert gridded.index[-100:].equals(recent)


def test_beyond_what_is_published_weekends_and_fixed_holidays_close():
    index = pd.bdate_range("2059-08-01", "2059-09-30")
    assert days(infer_calendar(index, "stock", name="XSHG").after(index[-1], 1))[0] > "2059-10-03"
    for year in (1700, 2250):
        times = pd.bdate_range(f"{year}-01-01", periods=200)
        check(times, 100, name="XTKS")


def test_a_horizon_past_the_last_year_is_refused():
    index = pd.date_range("1950", periods=50, freq="YS")
    with pytest.raises(OptionError, match="year 9999"):
        infer_calendar(index, "generic").after(index[-1], 9000)


def test_names_are_checked():
    assert [check_calendar(name) for name in ("nasdaq", "ecb", "24/7")] == [
        "XNYS",
        "TARGET",
        "24/7",
    ]
    with pytest.raises(OptionError, match="GET /calendars"):
        check_calendar("Narnia")


@pytest.mark.parametrize(("frequency", "ahead"), [("W-MON", "2023-06-19"), ("MS", "2023-07-01")])
def test_a_last_row_for_an_unfinished_period_does_not_move_the_labels(frequency, ahead):
    index = pd.date_range("2019", "2023-06-15", freq=frequency).union([pd.Timestamp("2023-06-16")])
    assert days(infer_calendar(index, "stock").after(index[-1], 1)) == [ahead]


def test_a_logger_with_an_unsteady_clock_misses_only_what_it_missed():
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-9, 10, 500), unit="s")
    index = (pd.date_range("2024", periods=500, freq="10min", tz="UTC") + jitter).delete([7, 300])
    calendar = infer_calendar(index, "wind")
    gridded = calendar.on_grid(pd.Series(1.0, index))
    assert (calendar.frequency, list(np.flatnonzero(gridded.isna()))) == ("10min", [7, 300])


def test_a_week_without_sessions_is_not_a_missing_week():
    sessions = exchange("XSHG").sessions
    labels = pd.DatetimeIndex(sessions.to_series().groupby(sessions.to_period("W")).last())
    check(labels[:-1], 170, series_id="600519.SS")


@pytest.mark.parametrize("seed", range(4))
def test_any_times_at_all_keep_their_values_and_move_forward(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        step = rng.choice([1, 60, 420, 3600, 4 * 3600, 43200, 86400, 7 * 86400, 30 * 86400])
        gaps = rng.geometric(rng.choice([0.05, 0.5, 0.95]), rng.choice([2, 3, 10, 60]))
        seconds = 1_500_000_000 + rng.integers(10**4) * 3600 + gaps.cumsum() * step
        seconds += rng.integers(step, size=len(gaps)) * (rng.random() < 0.3)
        index = pd.to_datetime(seconds, unit="s", utc=True)
        if step >= 86400 and rng.random() < 0.5:
            index = index.tz_localize(None).normalize().unique()
        if len(index) < 2:
            continue
        kind = rng.choice(["stock", "fx", "wind", "generic"])
        name = rng.choice([None, None, "XNYS", "XTKS", "CMES", "weekdays", "24/7"])
        calendar = infer_calendar(index, kind, name=name)
        series = pd.Series(rng.random(len(index)), index)
        gridded = calendar.on_grid(series)
        assert list(gridded.dropna().items()) == list(series.items())
        ahead = calendar.after(index[-1], 50)
        times = [*gridded.index, *ahead]
        assert len(ahead) == 50
        assert times == sorted(set(times))
        assert index.tz is not None or ahead.equals(ahead.normalize())


def test_a_named_market_closes_even_if_the_bars_never_did():
    index = pd.date_range("2023-12-01", "2023-12-22T23:00", freq="h", tz="UTC")
    calendar = infer_calendar(index, "generic", name="XNYS")
    assert calendar.after(index[-1], 1)[0] == pd.Timestamp("2023-12-26", tz="UTC")
