"""Find backtests and their reports."""

import uuid

from sqlalchemy.orm import Session

from app.backtests.models import Backtest
from app.jobs.store import require_success
from app.problems import Problem
from volt_core.reports import Comparison


def find_backtest(session: Session, backtest_id: uuid.UUID) -> Backtest:
    backtest = session.get(Backtest, backtest_id)
    if backtest is None:
        raise Problem(404, f"There is no backtest {backtest_id}. GET /backtests lists them.")
    return backtest


def read_report(session: Session, backtest_id: uuid.UUID) -> Comparison:
    """The results, or a problem that says why there are none."""
    backtest = find_backtest(session, backtest_id)
    require_success(backtest.job, f"Backtest {backtest_id}")
    return Comparison.model_validate(backtest.report)
