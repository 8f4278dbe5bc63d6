"""Request, list, read and delete backtests."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated
from uuid import UUID

from fastapi import APIRouter, Body, Request, Response
from sqlalchemy import select

from app.backtests import schemas, store
from app.backtests.intake import accept_backtest
from app.backtests.models import Backtest
from app.backtests.request import EXAMPLES, BacktestRequest
from app.db import snapshot, transaction
from app.http.downloads import conditional
from app.http.idempotency.header import Once
from app.http.limits.queue import check_queue
from app.http.paging import Page
from app.http.pictures import Picture, Suffix, picture_of
from app.http.tables import PlainTable, Row, TableReply, TimedTable, table_of
from app.jobs.models import Job, Status
from app.jobs.queue import enqueue
from app.jobs.store import delete_job
from app.series.schemas import SeriesId
from volt_core.evaluation.reports import TableName

if TYPE_CHECKING:
    from matplotlib.figure import Figure

router = APIRouter(prefix="/backtests", tags=["backtests"])


@router.post("", status_code=202)
def request_backtest(
    request: Request,
    once: Once,
    body: Annotated[BacktestRequest, Body(openapi_examples=EXAMPLES)],
) -> schemas.BacktestAccepted:
    """Queue a comparison on the series as they stand now. `Location` is the job to wait for."""
    with transaction(request.app.state.engine) as session:
        once.claim(session)
        check_queue(session, request.app.state.settings)
        backtest = accept_backtest(session, body, request.app.state.settings.job_timeout)
        accepted = schemas.BacktestAccepted(job_id=backtest.job.id, backtest_id=backtest.id)
        once.answer(session, accepted, f"/jobs/{backtest.job.id}")
    enqueue(request.app.state.redis, backtest.job)
    return accepted


@router.get("")
def list_backtests(
    request: Request, page: Page, series_id: SeriesId | None = None, status: Status | None = None
) -> list[schemas.BacktestSummary]:
    """Newest request first. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Backtest).order_by(Backtest.created_at.desc(), Backtest.id.desc())
    if series_id is not None:
        query = query.where(Backtest.series_ids.any_() == series_id)
    if status is not None:
        query = query.where(Backtest.job.has(Job.status == status))
    with snapshot(request.app.state.engine) as session:
        return [schemas.BacktestSummary.of(backtest) for backtest in page.fetch(session, query)]


@router.get("/{backtest_id}")
def get_backtest(request: Request, backtest_id: UUID) -> schemas.BacktestDetail:
    """The request as resolved and, once it has succeeded, the scores and the series left out."""
    with snapshot(request.app.state.engine) as session:
        backtest = store.find_backtest(session, backtest_id)
        if backtest.job.status != "succeeded":
            return schemas.BacktestDetail.of(backtest)
        report = store.read_report(session, backtest_id)
        return schemas.BacktestDetail.of(
            backtest, scores=report.table(), skipped_series=report.skipped_series
        )


@router.delete("/{backtest_id}", status_code=204)
def delete_backtest(request: Request, backtest_id: UUID) -> None:
    """Delete a backtest with its results and its job. One that is still running stops."""
    with transaction(request.app.state.engine) as session:
        delete_job(session, store.find_backtest(session, backtest_id).job_id)


@router.get("/{backtest_id}/scores", responses=table_of(schemas.ScoreRow))
def get_backtest_scores(backtest_id: UUID, reply: PlainTable) -> Response:
    """Each model, over all series and leads."""
    return _results(reply, backtest_id, "scores")


@router.get("/{backtest_id}/by_lead", responses=table_of(schemas.LeadRow))
def get_backtest_by_lead(backtest_id: UUID, reply: PlainTable) -> Response:
    """Each model at each step after the origin."""
    return _results(reply, backtest_id, "by_lead")


@router.get("/{backtest_id}/by_series", responses=table_of(schemas.SeriesRow))
def get_backtest_by_series(backtest_id: UUID, reply: PlainTable) -> Response:
    """Each model on each series, on that series' own scale."""
    return _results(reply, backtest_id, "by_series")


@router.get("/{backtest_id}/value_at_risk", responses=table_of(schemas.VarRow))
def get_backtest_var(backtest_id: UUID, reply: PlainTable) -> Response:
    """Breaches of one-step value at risk, with Kupiec's and Christoffersen's tests."""
    return _results(reply, backtest_id, "value_at_risk")


@router.get("/{backtest_id}/curve", responses=table_of(schemas.CurveRow))
def get_backtest_curve(backtest_id: UUID, reply: PlainTable) -> Response:
    """Each model's calibration curve."""
    return _results(reply, backtest_id, "curve")


@router.get("/{backtest_id}/history", responses=table_of(schemas.HistoryRow))
def get_backtest_history(backtest_id: UUID, reply: TimedTable) -> Response:
    """The observations that the backtest was given, whatever the series hold now."""
    with snapshot(reply.request.app.state.engine) as session:
        backtest = store.find_backtest(session, backtest_id)
        return reply.rows(lambda: store.read_history(session, backtest))


@router.get("/{backtest_id}/plot.svg", **picture_of("svg"))
def get_backtest_svg(request: Request, backtest_id: UUID) -> Response:
    """The calibration curves, and skill by lead."""
    return _plot(request, backtest_id, "svg")


@router.get("/{backtest_id}/plot.png", **picture_of("png"))
def get_backtest_png(request: Request, backtest_id: UUID) -> Response:
    """The calibration curves, and skill by lead."""
    return _plot(request, backtest_id, "png")


def _results(reply: TableReply, backtest_id: UUID, name: TableName) -> Response:
    with snapshot(reply.request.app.state.engine) as session:

        def read() -> tuple[Sequence[str], Iterable[Row]]:
            rows = store.read_report(session, backtest_id).table(name)
            return list(rows[0]) if rows else ["model"], (list(row.values()) for row in rows)

        return reply.rows(read, store.find_backtest(session, backtest_id).job.status)


def _plot(request: Request, backtest_id: UUID, suffix: Suffix) -> Response:
    with snapshot(request.app.state.engine) as session:

        def respond() -> Response:
            report = store.read_report(session, backtest_id)

            def draw() -> "Figure":
                from volt_core.plots.calibration import calibration_chart

                return calibration_chart(report)

            return Picture(request, suffix, draw)

        return conditional(request, store.find_backtest(session, backtest_id).job.status, respond)
