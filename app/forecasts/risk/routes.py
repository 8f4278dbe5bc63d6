"""Ask a finished forecast about one series, one member or a portfolio."""

from collections.abc import Callable
from typing import Annotated, Any
from uuid import UUID

import numpy as np
from fastapi import Query, Request, Response
from sqlalchemy.orm import Session

from app.forecasts.results import Table
from app.forecasts.risk import questions
from app.forecasts.risk.positions import load_position
from app.forecasts.risk.schemas import ProbabilityRow, QuantileRow, VarRow
from app.forecasts.store import count_with_paths
from app.http.dependencies import Snapshot
from app.http.limits.lanes import RISK
from app.http.ranges import TimeRange
from app.http.routing import Router
from app.http.tables import TableReply, nullable, table_of
from volt_core import risk
from volt_core.data.levels import level_name

router = Router(prefix="/forecasts/{forecast_id}", tags=["risk"], dependencies=[RISK])

# By name: an array with a value for each step, or one value for all.
Columns = dict[str, Any]


@router.get("/quantiles", responses=table_of(QuantileRow))
def get_quantiles(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.QuantilesQuestion, Query()],
) -> Response:
    """Any quantiles of the position's value: the bands of a series, a portfolio or a total."""
    return _answer(
        session, request, forecast_id, question, lambda held: _quantiles(held, question.level)
    )


@router.get("/value-at-risk", responses=table_of(VarRow))
def get_value_at_risk(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.VarQuestion, Query()],
) -> Response:
    """Value at risk and expected shortfall, as losses from the origin to each step."""

    def ask(held: risk.Position) -> Columns:
        var = risk.value_at_risk(held, question.level)
        shortfall = risk.expected_shortfall(held, question.level)
        return {
            "value_at_risk": var.value,
            "value_at_risk_error": var.error,
            "expected_shortfall": shortfall.value,
            "expected_shortfall_error": shortfall.error,
            **_resolution(var),
            "note": shortfall.note,
        }

    return _answer(session, request, forecast_id, question, ask)


@router.get("/probability", responses=table_of(ProbabilityRow))
def get_probability(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.ProbabilityQuestion, Query()],
) -> Response:
    """That the position's value is past a level at each step, or has touched it by then."""
    event = question.model_dump(include={"above", "below", "touch"})
    return _answer(
        session, request, forecast_id, question, lambda held: _probability(held, **event)
    )


@router.get("/drawdown", responses=table_of(QuantileRow))
def get_drawdown(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.DrawdownQuestion, Query()],
) -> Response:
    """Quantiles of the deepest fall from a peak, between the origin and each step."""

    def ask(held: risk.Position) -> Columns:
        return _quantiles(risk.drawdown(held, relative=question.relative), question.level)

    return _answer(session, request, forecast_id, question, ask)


@router.get("/drawdown/probability", responses=table_of(ProbabilityRow))
def get_drawdown_probability(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.DepthQuestion, Query()],
) -> Response:
    """That the position has fallen at least so far from a peak by each step."""

    def ask(held: risk.Position) -> Columns:
        return _probability(risk.drawdown(held, relative=question.relative), above=question.above)

    return _answer(session, request, forecast_id, question, ask)


def _answer(
    session: Session,
    request: Request,
    forecast_id: UUID,
    question: questions.Question,
    ask: Callable[[risk.Position], Columns],
) -> Response:
    reply = TableReply(request, question.format, TimeRange.parse(question.start, question.end))

    def read() -> Table:
        held, times = load_position(session, forecast_id, question)
        session.commit()  # The sums need no connection.
        columns = {"time": times, "step": np.arange(1, len(times) + 1), **ask(held)}
        steps = slice(question.step - 1, question.step) if question.step else slice(None)
        cells = [_cells(np.broadcast_to(each, len(times))[steps]) for each in columns.values()]
        return list(columns), zip(*cells, strict=True)

    return reply.rows(read, count_with_paths(session, forecast_id))


def _cells(column: np.ndarray) -> list[Any]:
    return nullable(column) if column.dtype.kind == "f" else column.tolist()


def _quantiles(held: risk.Position, levels: list[float]) -> Columns:
    found = risk.quantiles(held, levels)
    columns: Columns = {}
    for name, value, error in zip(map(level_name, levels), found.value, found.error, strict=True):
        columns |= {name: value, f"{name}_error": error}
    return columns | _resolution(found)


def _probability(held: risk.Position, **event: Any) -> Columns:
    found = risk.probability(held, **event)
    return {
        "probability": found.value,
        "probability_error": found.error,
        "low": found.low,
        "high": found.high,
        **_resolution(found),
    }


def _resolution(found: risk.Estimate | risk.Probability) -> Columns:
    return {"resolved": found.resolved, "paths_needed": found.paths_needed}
