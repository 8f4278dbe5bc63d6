"""Store and load a series' covariates. Whoever writes them holds the lock on the series' row."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
from sqlalchemy import delete, func, select, text
from sqlalchemy.orm import Session

from app.db.copying import incoming
from app.db.times import POSTGRES_EPOCH, to_stored
from app.series.models import CovariateRow, Series
from volt_core.data.covariates import MARGIN, Covariates
from volt_core.data.series import TimeSeries
from volt_core.errors import DataError

MAX_NAMES = 64
MAX_NAME_LENGTH = 100


_IN_RANGE = "time BETWEEN :start AND :end"
# With the nearest row beyond each end, for covariates that are further apart than the margin.
_USABLE = """
    issued <= :origin AND time BETWEEN coalesce((
        SELECT max(time) FROM covariates
        WHERE series_key = :key AND time <= :start AND issued <= :origin
    ), :start) AND coalesce((
        SELECT min(time) FROM covariates
        WHERE series_key = :key AND time >= CAST(:end AS timestamptz) AND issued <= :origin
    ), 'infinity')
"""


def write_covariates(session: Session, series: Series, rows: Covariates, source: str) -> int:
    """Merge by time and issue time, and return how many rows that changed.

    Columns that were not sent keep their values.
    """
    names = list(dict.fromkeys([*(series.covariate_names or []), *rows.names]))
    if len(names) > MAX_NAMES:
        raise DataError(
            f"A series has at most {MAX_NAMES} covariates, and these would make {len(names)}. "
            "Send only the columns that matter."
        )
    if any(len(name) > MAX_NAME_LENGTH or not name.isprintable() for name in names):
        raise DataError(f"Name each covariate in at most {MAX_NAME_LENGTH} printable characters.")
    sent = {
        names.index(name): column for name, column in zip(rows.names, rows.values.T, strict=True)
    }
    new = ", ".join(f"nullif(c{n}, 'NaN')" if n in sent else "NULL" for n in range(len(names)))
    old = [f"stored.cells[{n + 1}]" for n in range(len(names))]
    merged = [f"excluded.cells[{n + 1}]" if n in sent else cell for n, cell in enumerate(old)]
    statement = f"""
        INSERT INTO covariates AS stored (series_key, time, issued, cells)
        SELECT :key, time, issued, ARRAY[{new}] FROM incoming
    """
    if series.covariate_names:  # A first upload cannot conflict, and loads faster without this.
        statement += f"""
            ON CONFLICT (series_key, time, issued) DO UPDATE SET cells = ARRAY[{", ".join(merged)}]
            WHERE ARRAY[{", ".join(old)}] IS DISTINCT FROM ARRAY[{", ".join(merged)}]
        """
    columns = {"time": rows.time, "issued": rows.issued} | {f"c{n}": c for n, c in sent.items()}
    with incoming(connection := session.connection(), columns):
        written = connection.execute(text(statement), {"key": series.key}).rowcount
    series.covariate_names, series.covariates_source = names, source
    series.updated_at = func.now()
    return written


def clear_covariates(session: Session, series: Series) -> None:
    session.execute(delete(CovariateRow).where(CovariateRow.series_key == series.key))
    series.covariate_names = series.covariates_source = series.covariates_state = None
    series.updated_at = func.now()


def count_covariates(session: Session, series: Series) -> int:
    return session.scalar(select(func.count()).where(CovariateRow.series_key == series.key)) or 0


def lock_covariates(session: Session, series: Series) -> None:
    """Wait for other writers, and see what they wrote. The series must be kept from deletion."""
    session.refresh(series, with_for_update={"key_share": True})


def load_covariates(session: Session, series: Series, start: datetime, end: datetime) -> Covariates:
    """Every issue of the times in a range."""
    return _load(session, series, _IN_RANGE, start=start, end=end)


def with_covariates(
    session: Session, series: Series, history: TimeSeries, horizon: int | None
) -> TimeSeries:
    """With the rows issued by its end, for its own times and `horizon` steps more, or all ahead."""
    if not series.covariate_names or history.times is None or len(history) < 2:
        return history
    start, origin = to_stored(history.times[[0, -1]])
    ahead: pd.DatetimeIndex | None = history.ahead(horizon) if horizon else None
    end = None if ahead is None else to_stored(ahead[-1:])[0] + MARGIN
    rows = _load(session, series, _USABLE, start=start - MARGIN, origin=origin, end=end)
    return replace(history, covariates=rows)


def _load(session: Session, series: Series, condition: str, **parameters: object) -> Covariates:
    names = tuple(series.covariate_names or ())
    cells = "".join(f" || float8send(coalesce(cells[{n + 1}], 'NaN'))" for n in range(len(names)))
    query = f"""
        SELECT string_agg(
            timestamptz_send(time) || timestamptz_send(issued){cells}, '' ORDER BY time, issued
        ) FROM covariates WHERE series_key = :key AND {condition}
    """
    packed = session.connection().scalar(text(query), {"key": series.key, **parameters})
    rows = np.frombuffer(packed or b"", [("times", ">i8", (2,)), ("cells", ">f8", (len(names),))])
    # Postgres' -infinity and numpy's NaT are the same integer.
    time, issued = POSTGRES_EPOCH + rows["times"].T.astype("i8", order="C").view("m8[us]")
    return Covariates(time, issued, names, rows["cells"].astype(float))
