"""Request, list, read and delete backtests."""

import io
from collections.abc import Iterable, Sequence
from typing import Annotated, Any
from uuid import UUID

from fastapi import APIRouter, Body, Request, Response
from sqlalchemy import select

from app.backtests import schemas, store
from app.backtests.cells import inert
from app.backtests.intake import accept_backtest
from app.backtests.models import Backtest
from app.backtests.request import EXAMPLES, BacktestRequest
from app.db import snapshot, transaction
from app.jobs.models import Job, Status
from app.jobs.queue import enqueue
from app.jobs.store import delete_job
from app.paging import Page
from app.series.schemas import SeriesId
from app.tables import Format, Row, nullable, table, table_of
from app.times import format_times
from volt_core.reports import Comparison, TableName

router = APIRouter(prefix="/backtests", tags=["backtests"])

SVG, PNG = "image/svg+xml", "image/png"


@router.post("", status_code=202)
def request_backtest(
    request: Request,
    response: Response,
    body: Annotated[BacktestRequest, Body(openapi_examples=EXAMPLES)],
) -> schemas.BacktestAccepted:
    """Queue a comparison on the series as they stand now. `Location` is the job to wait for."""
    with transaction(request.app.state.engine) as session:
        backtest = accept_backtest(session, body, request.app.state.settings.job_timeout)
    enqueue(request.app.state.redis, backtest.job)
    response.headers["Location"] = f"/jobs/{backtest.job_id}"
    return schemas.BacktestAccepted(job_id=backtest.job_id, backtest_id=backtest.id)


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
def get_backtest_scores(request: Request, backtest_id: UUID, format: Format = "json") -> Response:
    """Each model, over all series and leads."""
    return _results(request, backtest_id, "scores", format)


@router.get("/{backtest_id}/by_lead", responses=table_of(schemas.LeadRow))
def get_backtest_by_lead(request: Request, backtest_id: UUID, format: Format = "json") -> Response:
    """Each model at each step after the origin."""
    return _results(request, backtest_id, "by_lead", format)


@router.get("/{backtest_id}/by_series", responses=table_of(schemas.SeriesRow))
def get_backtest_by_series(
    request: Request, backtest_id: UUID, format: Format = "json"
) -> Response:
    """Each model on each series, on that series' own scale."""
    return _results(request, backtest_id, "by_series", format)


@router.get("/{backtest_id}/value_at_risk", responses=table_of(schemas.VarRow))
def get_backtest_var(request: Request, backtest_id: UUID, format: Format = "json") -> Response:
    """Breaches of one-step value at risk, with Kupiec's and Christoffersen's tests."""
    return _results(request, backtest_id, "value_at_risk", format)


@router.get("/{backtest_id}/curve", responses=table_of(schemas.CurveRow))
def get_backtest_curve(request: Request, backtest_id: UUID, format: Format = "json") -> Response:
    """Each model's calibration curve."""
    return _results(request, backtest_id, "curve", format)


@router.get("/{backtest_id}/history", responses=table_of(schemas.HistoryRow))
def get_backtest_history(request: Request, backtest_id: UUID, format: Format = "json") -> Response:
    """The observations that the backtest was given, whatever the series hold now."""
    with snapshot(request.app.state.engine) as session:
        histories = store.find_backtest(session, backtest_id).histories()
    rows = (
        (name, *row)
        for name, values in histories.items()
        for row in zip(format_times(values.index), nullable(values.to_numpy()), strict=True)
    )
    return _table(("series", "time", "value"), rows, format)


def _image_of(media_type: str) -> dict[str, Any]:
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


@router.get("/{backtest_id}/plot.svg", **_image_of(SVG))
def get_backtest_svg(request: Request, backtest_id: UUID) -> Response:
    """The calibration curves, and skill by lead."""
    return Response(_plot(_report(request, backtest_id), "svg"), media_type=SVG)


@router.get("/{backtest_id}/plot.png", **_image_of(PNG))
def get_backtest_png(request: Request, backtest_id: UUID) -> Response:
    """The calibration curves, and skill by lead."""
    return Response(_plot(_report(request, backtest_id), "png"), media_type=PNG)


def _report(request: Request, backtest_id: UUID) -> Comparison:
    with snapshot(request.app.state.engine) as session:
        return store.read_report(session, backtest_id)


def _results(request: Request, backtest_id: UUID, name: TableName, format: Format) -> Response:
    rows = _report(request, backtest_id).table(name)
    names = list(rows[0]) if rows else ["model"]
    return _table(names, (list(row.values()) for row in rows), format)


def _table(names: Sequence[str], rows: Iterable[Row], format: Format) -> Response:
    if format == "csv":
        rows = ([inert(cell) for cell in row] for row in rows)
    return table(names, rows, format)


def _plot(report: Comparison, format: str) -> bytes:
    from app.charts.calibration import calibration_chart  # matplotlib is slow to import

    image = io.BytesIO()
    calibration_chart(report).savefig(image, format=format)
    return image.getvalue()
