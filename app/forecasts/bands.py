"""A forecast's bands in one query, since every client reads them and dashboards do all day."""

import uuid

from sqlalchemy import Row, text
from sqlalchemy.orm import Session

from app.db.arrays import unpack_floats, unpack_ticks
from app.db.times import from_stored
from app.forecasts.joint_results import merged
from app.forecasts.results import Table
from app.forecasts.store import finished_members
from volt_core.data.levels import level_name
from volt_core.data.times import format_times

# Only a forecast that has succeeded has quantiles.
_BANDS = text("""
    SELECT joint, series_id, dated, array_send(times) AS times, levels, bands
    FROM forecasts JOIN forecast_members AS own ON id = forecast_id, LATERAL (
        SELECT array_agg(level ORDER BY level) AS levels,
            array_agg(array_send(path) ORDER BY level) AS bands
        FROM forecast_quantiles WHERE forecast_id = own.forecast_id AND member = own.member
    ) AS quantiles
    WHERE id = :id AND series_id = coalesce(:series_id, series_id) AND levels IS NOT NULL
    ORDER BY member
""")


def read_bands(session: Session, forecast_id: uuid.UUID, series_id: str | None) -> Table:
    """As `read_members` lays a table out, or the problem that says why there are none."""
    # One statement is its own snapshot, with no trips to begin and end a transaction.
    options = None if session.in_transaction() else {"isolation_level": "AUTOCOMMIT"}
    connection = session.connection(execution_options=options)
    which = {"id": forecast_id, "series_id": series_id}
    if not (members := connection.execute(_BANDS, which).all()):
        # It raises, unless the forecast has just succeeded.
        finished_members(session, forecast_id, series_id)
        members = connection.execute(_BANDS, which).all()
    if series_id is None and members[0].joint:
        return merged({member.series_id: _table(member) for member in members})
    return _table(members[0])


def _table(member: Row) -> Table:
    times = format_times(from_stored(unpack_ticks(member.times), member.dated))
    bands = (unpack_floats(sent).tolist() for sent in member.bands)
    rows = zip(times, range(1, len(times) + 1), *bands, strict=True)
    return ["time", "step", *map(level_name, member.levels)], rows
