from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from app.schedules.timing import next_cron_time, next_interval_time


def times(expression, zone, start, count):
    found = [start]
    for _ in range(count):
        found.append(next_cron_time(expression, zone, found[-1]))
    return found[1:]


@pytest.mark.parametrize(
    ("expression", "start", "expected"),
    [
        ("30 16 * * mon-fri", "2027-03-12", ["03-12 21:30", "03-15 20:30"]),
        ("30 2 * * *", "2027-03-13", ["03-13 07:30", "03-14 07:00", "03-15 06:30"]),
        ("30 1 * * *", "2027-11-06", ["11-06 05:30", "11-07 05:30", "11-08 06:30"]),
        ("30 * * * *", "2027-11-07T05:00", ["11-07 05:30", "11-07 06:30", "11-07 07:30"]),
    ],
)
def test_new_york_across_daylight_saving(expression, start, expected):
    start = datetime.fromisoformat(start).replace(tzinfo=UTC)
    found = times(expression, "America/New_York", start, len(expected))
    assert [f"{time:%m-%d %H:%M}" for time in found] == expected


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"])
@pytest.mark.parametrize("expression", ["0 0 * * *", "45 1 * * *", "15 2 * * *", "30 23 * * *"])
def test_a_daily_schedule_is_due_once_on_every_local_day(zone, expression):
    start = datetime(2027, 1, 1, tzinfo=UTC)
    days = [time.astimezone(ZoneInfo(zone)).date() for time in times(expression, zone, start, 365)]
    assert days == [days[0] + timedelta(day) for day in range(365)]


@pytest.mark.parametrize(("late", "following"), [(0, 60), (59, 60), (60, 120), (6001, 6060)])
def test_an_interval_keeps_its_beat(late, following):
    due = datetime(2027, 1, 1, tzinfo=UTC)
    after = due + timedelta(seconds=late)
    assert next_interval_time(60, due, after) == due + timedelta(seconds=following)
