"""When a schedule is due."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from croniter import CroniterBadDateError, croniter

EXAMPLE = "Write minute, hour, day, month and weekday, as in '30 16 * * mon-fri'"

_zones = cache(available_timezones)


def check_timezone(name: str) -> str:
    # `localtime` would be each worker's own zone.
    if name not in _zones() or name == "localtime":
        raise ValueError(f"Unknown time zone {name!r}. Use an IANA name, such as America/New_York")
    return name


def check_cron(expression: str) -> str:
    fields = expression.split()
    tidy = " ".join(fields)
    # croniter would also take seconds, years, and random values that differ at each reading.
    standard = len(fields) == 5 or (len(fields) == 1 and tidy.startswith("@"))
    plain = tidy.isascii() and tidy.isprintable() and not re.search(r"(?i)\b[rh]\b", tidy)
    if not (standard and plain and croniter.is_valid(tidy)):
        raise ValueError(f"{expression!r} is not a cron expression. {EXAMPLE}")
    try:
        next_cron_time(tidy, "UTC", datetime.now(UTC))
    except CroniterBadDateError:
        raise ValueError(f"{expression!r} is never due. Check its day and month") from None
    return tidy


def next_cron_time(expression: str, timezone: str, after: datetime) -> datetime:
    """The first match later than `after`, in UTC.

    A time that the clocks skip is due when they have changed. One that they repeat is due only
    the first time, unless the expression matches every hour.
    """
    zone = ZoneInfo(timezone)
    matches = croniter(expression, after.astimezone(zone))
    hours = matches.expanded[1]
    hourly = hours == ["*"] or len(hours) == 24
    while True:
        time = matches.get_next(datetime).astimezone(UTC)
        if time > after and (hourly or not time.astimezone(zone).fold):
            return time


def next_interval_time(seconds: int, due: datetime, after: datetime) -> datetime:
    """The first time later than `after` that is whole intervals from `due`, so nothing drifts."""
    interval = timedelta(seconds=seconds)
    return due + ((after - due) // interval + 1) * interval
