"""Request, list, read and delete backtests."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any
from uuid import UUID

from fastapi import Body, Request, Response
from sqlalchemy import select

from app.backtests import schemas, store
from app.backtests.intake import accept_backtest
from app.backtests.models import Backtest
from app.backtests.request import EXAMPLES, BacktestRequest
from app.http.dependencies import AppSettings, JobQueue, Snapshot, Transaction
from app.http.downloads import conditional
from app.http.idempotency.header import Once
from app.http.limits.lanes import CHARTS, LONG_TABLES, TABLES
from app.http.limits.queue import check_queue
from app.http.paging import Page
from app.http.pictures import Picture, Suffix, picture_of
from app.http.routing import Router
from app.http.tables import PlainTable, Row, TimedTable, table_of
from app.jobs.models import Job, Status
from app.jobs.queue import enqueue
from app.jobs.store import delete_job
from app.portfolios.tables import OutcomesTable, answer_tests
from app.series.schemas import SeriesId
from volt_core.evaluation.reports import TableName
from volt_core.evaluation.var_record import Outcome, TailTest

router = Router(prefix="/backtests", tags=["backtests"])


@router.post("", status_code=202)
def request_backtest(
    session: Transaction,
    settings: AppSettings,
    redis: JobQueue,
    once: Once,
    body: Annotated[BacktestRequest, Body(openapi_examples=EXAMPLES)],
) -> schemas.BacktestAccepted:
    """Queue a comparison on the series as they stand now. `Location` is the job to wait for."""
    once.claim(session)
    check_queue(session, settings)
    backtest = accept_backtest(session, body, settings)
    accepted = schemas.BacktestAccepted(job_id=backtest.job.id, backtest_id=backtest.id)
    once.answer(session, accepted, f"/jobs/{backtest.job.id}")
    session.commit()
    enqueue(redis, backtest.job)
    return accepted


@router.get("")
def list_backtests(
    session: Snapshot,
    page: Page,
    series_id: SeriesId | None = None,
    portfolio_id: SeriesId | None = None,
    status: Status | None = None,
) -> list[schemas.BacktestSummary]:
    """Newest request first. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Backtest).order_by(Backtest.created_at.desc(), Backtest.id.desc())
    if series_id is not None:
        query = query.where(Backtest.series_ids.any_() == series_id)
    if portfolio_id is not None:
        query = query.where(Backtest.portfolio["id"].astext == portfolio_id)
    if status is not None:
        query = query.where(Backtest.job.has(Job.status == status))
    return [schemas.BacktestSummary.of(backtest) for backtest in page.fetch(session, query)]


@router.get("/{backtest_id}")
def get_backtest(session: Snapshot, backtest_id: UUID) -> schemas.BacktestDetail:
    """The request as resolved and, once it has succeeded, the scores and the series left out."""
    backtest = store.find_backtest(session, backtest_id)
    if backtest.job.status != "succeeded":
        return schemas.BacktestDetail.of(backtest)
    if backtest.portfolio:
        record = store.read_var_record(session, backtest_id)
        return schemas.BacktestDetail.of(
            backtest, value_at_risk=record.tests(), warnings=record.warnings
        )
    report = store.read_report(session, backtest_id)
    skipped = [dict(each, series_id=each.series) for each in report.skipped_series]
    return schemas.BacktestDetail.of(backtest, scores=report.table(), skipped_series=skipped)


@router.delete("/{backtest_id}", status_code=204)
def delete_backtest(session: Transaction, backtest_id: UUID) -> None:
    """Delete a backtest with its results and its job. One that is still running stops."""
    delete_job(session, store.find_backtest(session, backtest_id).job_id)


@router.get(
    "/{backtest_id}/history", dependencies=[LONG_TABLES], responses=table_of(schemas.HistoryRow)
)
def get_backtest_history(session: Snapshot, backtest_id: UUID, reply: TimedTable) -> Response:
    """The observations that the backtest was given, whatever the series hold now."""
    backtest = store.find_backtest(session, backtest_id)
    reply = reply.of(
        lambda: {
            backtest.series_ids[each.position]: (each.parts or {}).get("unit")
            for each in backtest.inputs
        }
    )
    return reply.rows(lambda: store.read_history(session, backtest))


@router.get("/{backtest_id}/profit-and-loss", dependencies=[TABLES], responses=table_of(Outcome))
def get_backtest_profit_and_loss(
    session: Snapshot, backtest_id: UUID, table: OutcomesTable
) -> Response:
    """What a portfolio made from each origin, beside the VaR that was forecast for it."""
    return table(store.read_var_record(session, backtest_id))


def _add_table(table: TableName, row: Any, description: str, name: str = "") -> None:
    @router.get(
        f"/{{backtest_id}}/{table}",
        name=f"get_backtest_{name or table}",
        description=description,
        dependencies=[TABLES],
        responses=table_of(row),
    )
    def get_table(session: Snapshot, backtest_id: UUID, reply: PlainTable) -> Response:
        backtest = store.find_backtest(session, backtest_id)
        if backtest.portfolio and table == "value_at_risk":
            return answer_tests(reply, store.read_var_record(session, backtest_id))

        def read() -> tuple[Sequence[str], Iterable[Row]]:
            rows = store.read_report(session, backtest_id).table(table)
            return list(rows[0]) if rows else ["model"], (list(each.values()) for each in rows)

        return reply.rows(read, backtest.job.status)


def _add_plot(suffix: Suffix) -> None:
    path, name = f"/{{backtest_id}}/plot.{suffix}", f"get_backtest_{suffix}"

    @router.get(path, name=name, dependencies=[CHARTS], **picture_of(suffix))
    def get_plot(session: Snapshot, request: Request, backtest_id: UUID) -> Response:
        """The calibration curves, skill by lead, and coverage by condition.

        For a portfolio, its profit and loss against its VaR.
        """
        backtest = store.find_backtest(session, backtest_id)
        read = store.read_var_record if backtest.portfolio else store.read_report

        def respond() -> Response:
            return Picture(request, suffix, read(session, backtest_id).plot)

        return conditional(request, backtest.job.status, respond)


_add_table("scores", schemas.ScoreRow, "Each model, over all series and leads.")
_add_table("by_lead", schemas.LeadRow, "Each model at each step after the origin.")
_add_table("by_series", schemas.SeriesRow, "Each model on each series, on that series' own scale.")
_add_table(
    "value_at_risk",
    schemas.VarRow | TailTest,
    "Breaches of one-step value at risk, with Kupiec's and Christoffersen's tests. "
    "A portfolio's has more steps, both tails and the Basel traffic light.",
    name="var",
)
_add_table("by_condition", schemas.ConditionRow, "Each model's coverage under each condition.")
_add_table("curve", schemas.CurveRow, "Each model's calibration curve.")
_add_plot("svg")
_add_plot("png")
