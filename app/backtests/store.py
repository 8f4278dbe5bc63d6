"""Find backtests, their reports and their copies of the series."""

import uuid
from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session, undefer_group

from app.backtests.models import Backtest, Input
from app.db.times import from_stored
from app.forecasts.results import Table
from app.http.problems import Problem
from app.http.tables import series_table
from app.jobs.store import require_success
from volt_core.data.series import TimeSeries
from volt_core.evaluation.reports import Comparison
from volt_core.evaluation.var_record import VarRecord


def find_backtest(session: Session, backtest_id: uuid.UUID) -> Backtest:
    backtest = session.get(Backtest, backtest_id)
    if backtest is None:
        raise Problem(404, f"There is no backtest {backtest_id}. GET /backtests lists them.")
    return backtest


def read_report(session: Session, backtest_id: uuid.UUID) -> Comparison:
    """The results, or a problem that says why there are none."""
    backtest = find_backtest(session, backtest_id)
    require_success(backtest.job, f"Backtest {backtest_id}")
    if backtest.portfolio:
        raise Problem(
            404,
            f"Backtest {backtest_id} tests a portfolio's value at risk, and has no other scores. "
            "Read its /value-at-risk and /profit-and-loss, or backtest its series_ids.",
        )
    return Comparison.model_validate(backtest.report)


def read_var_record(session: Session, backtest_id: uuid.UUID) -> VarRecord:
    """As `read_report`, for a portfolio's backtest."""
    backtest = find_backtest(session, backtest_id)
    require_success(backtest.job, f"Backtest {backtest_id}")
    if not backtest.portfolio:
        raise Problem(
            404, f"Backtest {backtest_id} is of no portfolio. Request one with portfolio_id."
        )
    return VarRecord.model_validate(backtest.report)


def _inputs(session: Session, backtest: Backtest) -> Sequence[Input]:
    query = select(Input).where(Input.backtest_id == backtest.id).order_by(Input.position)
    return session.scalars(query.options(undefer_group("sent"))).all()


def load_copies(session: Session, backtest: Backtest) -> dict[str, TimeSeries]:
    """The copied series, as `volt_core` takes them."""
    return {
        copy.series_id: copy.restored(backtest.kind, copy.parts or {})
        for copy in _inputs(session, backtest)
    }


def read_history(session: Session, backtest: Backtest) -> Table:
    """By time, and then in the order of the request."""
    names, histories = backtest.series_ids, [each.history() for each in _inputs(session, backtest)]
    times = np.concatenate([each.index.to_numpy("datetime64[us]") for each in histories])
    order = times.argsort(kind="stable")
    values = np.concatenate([each.to_numpy() for each in histories])[order]
    owners = np.repeat(np.array(names, object), [len(each) for each in histories])[order]
    # A column has one type, so among intraday series a date is written as its midnight.
    dated = all(each.index.tz is None for each in histories)
    _, rows = series_table(pd.Series(values, from_stored(times[order], dated)))
    named = zip(owners, rows, strict=True)
    columns = ["time", "series", "value", "series_id"]
    return columns, ((time, name, value, name) for name, (time, value) in named)
