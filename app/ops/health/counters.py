"""Counts that every process adds to, and that outlive the jobs and processes that they count.

Writers only insert changes, so none waits for another. `fold` keeps the changes few.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection, Engine, text

from app.db import autocommit

FOLD_LOCK = 0x54616C6C  # "Tall"

_ADD = text("""
    INSERT INTO tally_changes (measure, labels, count, microseconds)
    SELECT :measure, * FROM json_to_recordset(CAST(:amounts AS json))
        AS amounts (labels text[], count bigint, microseconds bigint)
""")
# One statement, so a reader sees each change exactly once and a frozen process holds no lock.
_FOLD = text("""
    WITH moved AS (
        DELETE FROM tally_changes WHERE (SELECT pg_try_advisory_xact_lock(:lock)) RETURNING *
    )
    INSERT INTO tallies (measure, labels, count, microseconds)
    SELECT measure, labels, sum(count), sum(microseconds) FROM moved GROUP BY measure, labels
    ON CONFLICT (measure, labels) DO UPDATE SET
        count = tallies.count + excluded.count,
        microseconds = tallies.microseconds + excluded.microseconds
""")
_READ = text("""
    SELECT measure, labels, sum(count)::bigint, sum(microseconds)::bigint FROM (
        SELECT measure, labels, count, microseconds FROM tallies
        UNION ALL SELECT measure, labels, count, microseconds FROM tally_changes
    ) AS everything GROUP BY measure, labels
""")


class Amount(NamedTuple):
    labels: tuple[str, ...]
    times: int
    microseconds: int


def add(engine: Engine, measure: str, amounts: Iterable[Amount]) -> None:
    rows = [{"labels": a.labels, "count": a.times, "microseconds": a.microseconds} for a in amounts]
    with autocommit(engine) as connection:
        connection.execute(_ADD, {"measure": measure, "amounts": json.dumps(rows)})


def fold(engine: Engine) -> None:
    """Add the changes to their counters, unless another process is doing so."""
    with autocommit(engine) as connection:
        connection.execute(_FOLD, {"lock": FOLD_LOCK})


def read(connection: Connection) -> defaultdict[str, list[Amount]]:
    """By measure."""
    found = defaultdict(list)
    for measure, labels, times, microseconds in connection.execute(_READ):
        found[measure].append(Amount(tuple(labels), times, microseconds))
    return found
