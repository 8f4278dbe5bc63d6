"""Tell the next rows of a stored list from an unrelated file that has the same names."""

import numpy as np
import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.series.models import UPLOAD, Series
from app.series.observations import load_series
from app.series.read_options import Readings
from volt_core.calendars import Calendar
from volt_core.reading.series import Reading

# A few new rows can only be judged beside those before them.
CONTEXT_ROWS = 400
# A holiday's worth of rows may be absent between the stored ones and the new.
MAX_GAP = 10
# The first new value may be this many times as far from the last as any stored step.
MAX_JUMP = 2


def continues_list(session: Session, readings: Readings) -> bool:
    """Whether most of the file's series are stored, and it takes each up where it left off."""
    stored = session.scalars(select(Series).where(Series.id.in_(readings))).all()
    if len(stored) < 2 or len(stored) <= len(readings) / 2:
        return False
    verdicts = [_continues(session, series, readings[series.id]) for series in stored]
    # A halted stock brings no evidence either way.
    return False not in verdicts and verdicts.count(True) > len(stored) / 2


def _continues(session: Session, series: Series, reading: Reading) -> bool | None:
    """None if it brings no later value."""
    times = reading.dates if series.dated else reading.instants
    if times is None or (series.source, series.kind) != (UPLOAD, reading.series.kind):
        return False
    if series.observations - series.missing < 2:
        return False
    history = load_series(session, series, CONTEXT_ROWS)
    old, sent = history.to_pandas().dropna(), pd.Series(reading.series.values, times).dropna()
    if len(old) < 2 or not isinstance(history.calendar, Calendar):
        return False
    shared = old.index.intersection(sent.index)
    if not np.allclose(old[shared], sent[shared], rtol=1e-3):
        return False
    new = sent[sent.index > old.index[-1]]
    if new.empty:
        return None
    soon = new.index[0] <= history.calendar.after(old.index[-1], MAX_GAP)[-1]
    near = abs(new.iloc[0] - old.iloc[-1]) <= MAX_JUMP * old.diff().abs().max()
    return bool(len(shared) or (soon and near))
