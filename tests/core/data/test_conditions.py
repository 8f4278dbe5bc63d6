"""Which steps show an event or follow a break, against calendars worked out by eye."""

import numpy as np
import pandas as pd
import pytest

from volt_core.data.conditions import bar_of_day, bars_per_day, follows_break, shows_event
from volt_core.data.series import TimeSeries

DAYS = pd.bdate_range("2024-02-20", "2024-03-22")
NEW_YORK = "America/New_York"


def observed(times, kind="stock", **parts):
    values = pd.Series(100.0 + np.arange(len(times)), times)
    return TimeSeries.of(values, kind, **parts).observed()


def session_bars(first, count):
    clocks = pd.Timedelta(first) + pd.to_timedelta(np.arange(count), "h")
    return pd.DatetimeIndex([day + clock for day in DAYS for clock in clocks]).tz_localize(NEW_YORK)


def marked(series):
    times = series.times.append(series.ahead(30))
    return list(times[shows_event(series, times)].strftime("%m-%d %H:%M"))


@pytest.mark.parametrize(
    ("event", "day"),
    [
        ("2024-03-05", "03-05"),
        ("2024-03-05T08:00", "03-05"),
        ("2024-03-05T16:05", "03-06"),
        ("2024-03-05T20:30Z", "03-05"),
        ("2024-03-12T20:30Z", "03-13"),  # the clocks have changed
        ("2024-03-09", "03-11"),  # a Saturday
        ("2024-03-14", "03-15"),  # the row is missing
        ("2024-03-22T16:05", "03-25"),
        ("2024-03-29", "04-01"),  # Good Friday
    ],
)
@pytest.mark.parametrize("zone", [None, NEW_YORK])
def test_the_session_that_shows_an_event(event, day, zone):
    times = DAYS.drop("2024-03-14").tz_localize(zone)
    series = observed(times, events=["2001-01-02", event, "2031-01-02"], calendar="XNYS")
    assert marked(series) == [f"{day} 00:00"]


def test_a_step_ahead_does_not_repeat_past_events():
    series = observed(DAYS, events=["2024-03-22", "2024-03-26"])
    assert shows_event(series, series.ahead(3)).tolist() == [False, True, False]


def test_a_currency_day_ends_at_five_in_new_york():
    series = observed(DAYS, "fx", events=["2024-03-05T21:30Z", "2024-03-06T22:30Z"])
    assert marked(series) == ["03-05 00:00", "03-07 00:00"]


@pytest.mark.parametrize("zone", [NEW_YORK, None])
@pytest.mark.parametrize(
    ("event", "bar"),
    [
        ("2024-03-05", "03-05 09:30"),
        ("2024-03-05T14:00", "03-05 13:30"),
        ("2024-03-05T21:05Z", "03-06 09:30"),
        ("2024-03-22T16:05", "03-25 09:30"),
    ],
)
def test_the_bar_that_shows_an_event(event, bar, zone):
    times = session_bars("9h30min", 7)
    assert marked(observed(times if zone else times.tz_localize(None), events=[event])) == [bar]


def test_breaks_and_bars_of_the_day():
    series = observed(session_bars("9h30min", 7))
    ahead = series.ahead(9)
    assert bars_per_day(series) == 7
    assert bar_of_day(series, ahead).tolist() == [0, 1, 2, 3, 4, 5, 6, 0, 1]
    assert np.flatnonzero(follows_break(series, ahead)).tolist() == [0, 7]
    daily = observed(DAYS)
    assert set(DAYS[follows_break(daily, DAYS)].day_name()) == {"Monday"}


def test_a_currency_breaks_only_at_weekends():
    hours = pd.date_range("2024-01-08", "2024-02-03", freq="h", inclusive="left")
    series = observed(hours[hours.day_of_week < 5], "fx", events=["2024-01-17"])
    assert follows_break(series, series.times).sum() == 3
    assert shows_event(series, series.times).sum() == 24
