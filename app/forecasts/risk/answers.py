"""From a question to its table."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

import numpy as np
from fastapi import Request, Response
from sqlalchemy.orm import Session

from app.forecasts.models import Member
from app.forecasts.results import Table
from app.forecasts.risk import questions
from app.forecasts.risk.positions import Holdings, saved_portfolio
from app.forecasts.store import count_with_paths
from app.forecasts.units import read_settings
from app.http.problems import Problem
from app.http.ranges import TimeRange
from app.http.tables import TableReply, nullable
from app.http.views import View
from volt_core import risk
from volt_core.data.levels import level_name
from volt_core.data.times import format_times

# By name: an array with a value for each step, or one value for all.
Columns = dict[str, Any]


def answer(
    session: Session,
    request: Request,
    forecast_id: UUID,
    question: questions.Question,
    ask: Callable[[risk.Position], Columns],
) -> Response:
    def read(holdings: Holdings) -> Table:
        return by_step(holdings, question, ask(holdings.position(question.unit)))

    return reply_with(session, request, forecast_id, question, read)


def reply_with(
    session: Session,
    request: Request,
    forecast_id: UUID,
    question: questions.Question,
    read: Callable[[Holdings], Table],
) -> Response:
    shown = TimeRange.parse(question.start, question.end, question.timezone)
    # The paths are converted to a unit before the question is asked, and so the rows are not.
    reply = TableReply(request, question.format, shown, View(zone=question.timezone))
    settings = read_settings(session, Member.forecast_id == forecast_id)
    saved, kept = (
        saved_portfolio(session, forecast_id, question),
        count_with_paths(session, forecast_id),
    )
    return reply.rows(
        lambda: read(Holdings(session, forecast_id, question, saved)),
        (forecast_id, saved, kept, [tuple(each) for each in settings]),
    )


def by_step(holdings: Holdings, question: questions.Question, answers: Columns) -> Table:
    steps = answers.get("step", np.arange(1, len(holdings.times) + 1))
    if question.step and question.step not in steps:
        raise Problem(
            422, f"step is {question.step}, but the window has steps {steps[0]} to {steps[-1]}."
        )
    columns = {"time": format_times(holdings.times[steps - 1]), "step": steps, **answers}
    shown = steps == question.step if question.step else slice(None)
    shown_cells = [cells(np.broadcast_to(each, len(steps))[shown]) for each in columns.values()]
    return list(columns), zip(*shown_cells, strict=True)


def cells(column: np.ndarray) -> list[Any]:
    return nullable(column) if column.dtype.kind == "f" else column.tolist()


def quantile_columns(held: risk.Position, levels: list[float]) -> Columns:
    found = risk.quantiles(held, levels)
    columns: Columns = {}
    for name, value, error in zip(map(level_name, levels), found.value, found.error, strict=True):
        columns |= {name: value, f"{name}_error": error}
    return columns | resolution(found)


def probability_columns(found: risk.Probability) -> Columns:
    return {
        "step": found.steps,
        "probability": found.value,
        "probability_error": found.error,
        "low": found.low,
        "high": found.high,
        **resolution(found),
    }


def resolution(found: risk.Estimate | risk.Probability) -> Columns:
    return {"resolved": found.resolved, "paths_needed": found.paths_needed}
