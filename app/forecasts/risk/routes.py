"""Ask a finished forecast about one series, one member or a portfolio."""

from collections.abc import Callable
from typing import Annotated, Any
from uuid import UUID

import numpy as np
from fastapi import Query, Request, Response
from sqlalchemy.orm import Session

from app.forecasts.results import Table
from app.forecasts.risk import questions
from app.forecasts.risk.positions import Holdings
from app.forecasts.risk.schemas import EnergyRow, ProbabilityRow, QuantileRow, VarRow
from app.forecasts.store import count_with_paths
from app.http.dependencies import Snapshot
from app.http.limits.lanes import RISK
from app.http.problems import Problem
from app.http.ranges import TimeRange
from app.http.routing import Router
from app.http.tables import TableReply, nullable, table_of
from volt_core import risk
from volt_core.data.levels import level_name
from volt_core.data.times import format_times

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
    event = question.model_dump(include={"above", "below", "touch"}) | question.window
    return _answer(
        session,
        request,
        forecast_id,
        question,
        lambda held: _probability(risk.probability(held, **event)),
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
        depth = risk.drawdown(held, relative=question.relative)
        return _probability(risk.probability(depth, above=question.above))

    return _answer(session, request, forecast_id, question, ask)


@router.get("/weather-window", responses=table_of(ProbabilityRow))
def get_weather_window(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.SpellQuestion, Query()],
) -> Response:
    """That by each step of a window, the value has stayed within limits for some steps in a row."""
    spell = question.model_dump(include={"steps", "above", "below"}) | question.window

    def read(holdings: Holdings) -> Table:
        held = (holdings.sites if question.every_site else holdings.position)(question.unit)
        return _by_step(holdings, question, _probability(risk.weather_window(held, **spell)))

    return _reply(session, request, forecast_id, question, read)


@router.get("/ramp", responses=table_of(ProbabilityRow))
def get_ramp(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.RampQuestion, Query()],
) -> Response:
    """That by each step of a window, the value has moved so far within some steps."""
    move = question.model_dump(include={"size", "within", "direction"}) | question.window
    return _answer(
        session, request, forecast_id, question, lambda held: _probability(risk.ramp(held, **move))
    )


@router.get("/energy", responses=table_of(EnergyRow))
def get_energy(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.EnergyQuestion, Query()],
) -> Response:
    """The mean and quantiles of the energy of each local day, or of a window."""
    periods = question.model_dump(include={"by", "stamp", "unit"}) | question.window

    def read(holdings: Holdings) -> Table:
        found = risk.energy(holdings.position(None, holdings.calendar()), **periods)
        table = found.table(question.level).drop(columns="end")
        columns = {
            "time": [time.isoformat() for time in found.start],
            "end": [time.isoformat() for time in found.end],
            "timezone": [str(found.start.tz)] * len(table),
            **{name: _cells(column.to_numpy()) for name, column in table.items()},
        }
        return list(columns), zip(*columns.values(), strict=True)

    return _reply(session, request, forecast_id, question, read)


def _answer(
    session: Session,
    request: Request,
    forecast_id: UUID,
    question: questions.Question,
    ask: Callable[[risk.Position], Columns],
) -> Response:
    def read(holdings: Holdings) -> Table:
        return _by_step(holdings, question, ask(holdings.position(question.unit)))

    return _reply(session, request, forecast_id, question, read)


def _reply(
    session: Session,
    request: Request,
    forecast_id: UUID,
    question: questions.Question,
    read: Callable[[Holdings], Table],
) -> Response:
    reply = TableReply(request, question.format, TimeRange.parse(question.start, question.end))
    return reply.rows(
        lambda: read(Holdings(session, forecast_id, question)),
        count_with_paths(session, forecast_id),
    )


def _by_step(holdings: Holdings, question: questions.Question, answers: Columns) -> Table:
    steps = answers.get("step", np.arange(1, len(holdings.times) + 1))
    if question.step and question.step not in steps:
        raise Problem(
            422, f"step is {question.step}, but the window has steps {steps[0]} to {steps[-1]}."
        )
    columns = {"time": format_times(holdings.times[steps - 1]), "step": steps, **answers}
    shown = steps == question.step if question.step else slice(None)
    cells = [_cells(np.broadcast_to(each, len(steps))[shown]) for each in columns.values()]
    return list(columns), zip(*cells, strict=True)


def _cells(column: np.ndarray) -> list[Any]:
    return nullable(column) if column.dtype.kind == "f" else column.tolist()


def _quantiles(held: risk.Position, levels: list[float]) -> Columns:
    found = risk.quantiles(held, levels)
    columns: Columns = {}
    for name, value, error in zip(map(level_name, levels), found.value, found.error, strict=True):
        columns |= {name: value, f"{name}_error": error}
    return columns | _resolution(found)


def _probability(found: risk.Probability) -> Columns:
    return {
        "step": found.steps,
        "probability": found.value,
        "probability_error": found.error,
        "low": found.low,
        "high": found.high,
        **_resolution(found),
    }


def _resolution(found: risk.Estimate | risk.Probability) -> Columns:
    return {"resolved": found.resolved, "paths_needed": found.paths_needed}
