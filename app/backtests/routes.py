"""Request, list, read and delete backtests."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated
from uuid import UUID

from fastapi import Body, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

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
from app.http.tables import PlainTable, Row, TableReply, TimedTable, table_of
from app.jobs.models import Job, Status
from app.jobs.queue import enqueue
from app.jobs.store import delete_job
from app.series.schemas import SeriesId
from volt_core.evaluation.reports import TableName

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    backtest = accept_backtest(session, body, settings.job_timeout)
    accepted = schemas.BacktestAccepted(job_id=backtest.job.id, backtest_id=backtest.id)
    once.answer(session, accepted, f"/jobs/{backtest.job.id}")
    session.commit()
    enqueue(redis, backtest.job)
    return accepted


@router.get("")
def list_backtests(
    session: Snapshot, page: Page, series_id: SeriesId | None = None, status: Status | None = None
) -> list[schemas.BacktestSummary]:
    """Newest request first. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Backtest).order_by(Backtest.created_at.desc(), Backtest.id.desc())
    if series_id is not None:
        query = query.where(Backtest.series_ids.any_() == series_id)
    if status is not None:
        query = query.where(Backtest.job.has(Job.status == status))
    return [schemas.BacktestSummary.of(backtest) for backtest in page.fetch(session, query)]


@router.get("/{backtest_id}")
def get_backtest(session: Snapshot, backtest_id: UUID) -> schemas.BacktestDetail:
    """The request as resolved and, once it has succeeded, the scores and the series left out."""
    backtest = store.find_backtest(session, backtest_id)
    if backtest.job.status != "succeeded":
        return schemas.BacktestDetail.of(backtest)
    report = store.read_report(session, backtest_id)
    return schemas.BacktestDetail.of(
        backtest, scores=report.table(), skipped_series=report.skipped_series
    )


@router.delete("/{backtest_id}", status_code=204)
def delete_backtest(session: Transaction, backtest_id: UUID) -> None:
    """Delete a backtest with its results and its job. One that is still running stops."""
    delete_job(session, store.find_backtest(session, backtest_id).job_id)


@router.get("/{backtest_id}/scores", dependencies=[TABLES], responses=table_of(schemas.ScoreRow))
def get_backtest_scores(session: Snapshot, backtest_id: UUID, reply: PlainTable) -> Response:
    """Each model, over all series and leads."""
    return _results(session, reply, backtest_id, "scores")


@router.get("/{backtest_id}/by_lead", dependencies=[TABLES], responses=table_of(schemas.LeadRow))
def get_backtest_by_lead(session: Snapshot, backtest_id: UUID, reply: PlainTable) -> Response:
    """Each model at each step after the origin."""
    return _results(session, reply, backtest_id, "by_lead")


@router.get(
    "/{backtest_id}/by_series", dependencies=[TABLES], responses=table_of(schemas.SeriesRow)
)
def get_backtest_by_series(session: Snapshot, backtest_id: UUID, reply: PlainTable) -> Response:
    """Each model on each series, on that series' own scale."""
    return _results(session, reply, backtest_id, "by_series")


@router.get(
    "/{backtest_id}/value_at_risk", dependencies=[TABLES], responses=table_of(schemas.VarRow)
)
def get_backtest_var(session: Snapshot, backtest_id: UUID, reply: PlainTable) -> Response:
    """Breaches of one-step value at risk, with Kupiec's and Christoffersen's tests."""
    return _results(session, reply, backtest_id, "value_at_risk")


@router.get("/{backtest_id}/curve", dependencies=[TABLES], responses=table_of(schemas.CurveRow))
def get_backtest_curve(session: Snapshot, backtest_id: UUID, reply: PlainTable) -> Response:
    """Each model's calibration curve."""
    return _results(session, reply, backtest_id, "curve")


@router.get(
    "/{backtest_id}/history", dependencies=[LONG_TABLES], responses=table_of(schemas.HistoryRow)
)
def get_backtest_history(session: Snapshot, backtest_id: UUID, reply: TimedTable) -> Response:
    """The observations that the backtest was given, whatever the series hold now."""
    backtest = store.find_backtest(session, backtest_id)
    return reply.rows(lambda: store.read_history(session, backtest))


@router.get("/{backtest_id}/plot.svg", dependencies=[CHARTS], **picture_of("svg"))
def get_backtest_svg(session: Snapshot, request: Request, backtest_id: UUID) -> Response:
    """The calibration curves, and skill by lead."""
    return _plot(session, request, backtest_id, "svg")


@router.get("/{backtest_id}/plot.png", dependencies=[CHARTS], **picture_of("png"))
def get_backtest_png(session: Snapshot, request: Request, backtest_id: UUID) -> Response:
    """The calibration curves, and skill by lead."""
    return _plot(session, request, backtest_id, "png")


def _results(session: Session, reply: TableReply, backtest_id: UUID, name: TableName) -> Response:

    def read() -> tuple[Sequence[str], Iterable[Row]]:
        rows = store.read_report(session, backtest_id).table(name)
        return list(rows[0]) if rows else ["model"], (list(row.values()) for row in rows)

    return reply.rows(read, store.find_backtest(session, backtest_id).job.status)


def _plot(session: Session, request: Request, backtest_id: UUID, suffix: Suffix) -> Response:

    def respond() -> Response:
        report = store.read_report(session, backtest_id)

        def draw() -> "Figure":
            from volt_core.plots.calibration import calibration_chart

            return calibration_chart(report)

        return Picture(request, suffix, draw)

    return conditional(request, store.find_backtest(session, backtest_id).job.status, respond)
