"""Forecasts are fitted on the grid that they forecast, and say when their times are in doubt."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import volt_core
from tests.support.simulations import random_walk, wind


def on(times, seed=0):
    return random_walk(len(times), seed).set_axis(times)


def sessions(market, start, end):
    return exchange_calendars.get_calendar(market, start=start, end=end).sessions


def forecast(series, kind="stock", horizon=12, **options):
    return volt_core.forecast(series, horizon, kind=kind, n_paths=50, **options)


def assert_same(found, expected):
    assert found.times.equals(expected.times)
    np.testing.assert_array_equal(found.paths, expected.paths)


HOURLY = pd.Series(
    np.array(wind(300, 0)), pd.date_range("2024-01-01T00:53Z", periods=300, freq="h")
)
FINE = HOURLY.resample("10min", origin="start").interpolate()


@pytest.mark.parametrize(
    "rows",
    [
        HOURLY.reindex(FINE.index),
        pd.concat([HOURLY, FINE.iloc[4::37]]),
        pd.concat([HOURLY, FINE.iloc[-100:]]),
    ],
    ids=["blank rows", "extra reports", "a new step"],
)
@pytest.mark.parametrize("lookback", [100, 2000])
def test_rows_between_the_hours_change_nothing(rows, lookback):
    rows = rows[~rows.index.duplicated()]
    assert_same(*(forecast(each, "wind", lookback=lookback) for each in (rows, HOURLY)))


def quarter_hours():
    clock = pd.timedelta_range("9.5h", periods=26, freq="15min")
    times = [day + each for day in pd.bdate_range("2024-04-01", periods=20) for each in clock]
    return pd.DatetimeIndex(times).tz_localize("America/New_York")


def currency_bars(step):
    hours = pd.date_range("2024-01-08", "2024-05-01", freq="h", tz="America/New_York")
    hours = hours[(hours.tz_localize(None) + pd.Timedelta(hours=7)).day_of_week < 5]
    return hours.tz_convert("UTC").floor(step).unique()


@pytest.mark.parametrize(
    ("times", "kind", "step"),
    [
        (lambda: sessions("XNYS", "2023-01-03", "2024-03-28"), "stock", "D"),
        (lambda: sessions("XNYS", "2023-01-03", "2024-03-28"), "stock", "B"),
        (quarter_hours, "stock", "15min"),
        (lambda: currency_bars("h"), "fx", "h"),
    ],
)
def test_bars_that_pad_a_closed_market_are_not_observations(times, kind, step):
    traded = on(times())
    assert_same(*(forecast(each, kind, 200) for each in (traded.asfreq(step, "ffill"), traded)))


@pytest.mark.parametrize("step", ["2h", "3h", "4h", "6h", "8h", "12h"])
@pytest.mark.parametrize("by_end", [0, 1])
def test_currencies_close_for_the_weekend_at_every_bar_size(step, by_end):
    times = currency_bars(step) + by_end * pd.Timedelta(step)
    # Before the clocks change, except that a winter's 2h bars could as well follow New York's.
    cut = len(times) * (3 if step == "2h" else 2) // 4
    assert list(forecast(on(times[:cut]), "fx", len(times) - cut - 1).times) == list(times[cut:-1])


@pytest.mark.parametrize(("before", "after"), [(10, 11), (11, 10)])
def test_a_session_whose_hours_changed_is_followed(before, after):
    clocks = pd.to_timedelta([18, 19, 20, 21, 22, 25, 26, 27, 28, 29, 30]) * 1_800_000_000_000
    days = sessions("XTKS", "2024-10-01", "2024-11-11")
    bars = [
        day + c
        for day in days
        for c in clocks[: before if day.month < 11 or day.day < 5 else after]
    ]
    times = pd.DatetimeIndex(bars).tz_localize("Asia/Tokyo")
    assert list(forecast(on(times[:-after]), horizon=after).times) == list(times[-after:])


def test_a_horizon_past_the_published_holidays_gets_a_warning():
    end = exchange_calendars.get_calendar("XSHG").bound_max()
    closes = on(sessions("XSHG", end - pd.Timedelta(days=400), end)[:-10])
    assert forecast(closes, horizon=10).warnings == ()
    (warning,) = forecast(closes, horizon=11).warnings
    assert f"XSHG are not published beyond {end.date()}" in warning


@pytest.mark.parametrize(
    ("market", "start", "end"),
    [
        ("XKRX", "2023-01-02", "2024-06-28"),
        ("XNYS", "2024-07-08", "2024-08-30"),
        ("XWAR", "2023-01-02", "2024-06-28"),
        ("XNZE", "2023-01-02", "2024-06-28"),
    ],
)
def test_an_exchange_that_is_a_guess_gets_a_warning(market, start, end):
    closes = on(sessions(market, start, end))
    (warning,) = forecast(closes).warnings
    assert "is a guess" in warning
    assert forecast(closes, calendar=market).warnings == ()


def test_a_later_open_does_not_put_older_bars_on_a_sunday():
    days = pd.bdate_range(end="2024-10-25", periods=40)
    opens = days + pd.to_timedelta(np.where(np.arange(40) < 32, 9, 10), "h")
    bars = [pd.date_range(each, periods=12, freq="30min", tz="Asia/Dubai") for each in opens]
    first = forecast(on(bars[0].append(bars[1:]))).times[0]
    assert first == pd.Timestamp("2024-10-28 10:00", tz="Asia/Dubai")
