"""Ask a finished forecast about one series, one member or a portfolio."""

from typing import Annotated
from uuid import UUID

from fastapi import Query, Request, Response

from app.forecasts.results import Table
from app.forecasts.risk import questions
from app.forecasts.risk.answers import (
    Columns,
    answer,
    by_step,
    cells,
    probability_columns,
    quantile_columns,
    reply_with,
    resolution,
)
from app.forecasts.risk.positions import Holdings
from app.forecasts.risk.schemas import (
    ContributionRow,
    EnergyRow,
    ProbabilityRow,
    QuantileRow,
    VarRow,
)
from app.http.dependencies import Snapshot
from app.http.limits.lanes import RISK
from app.http.routing import Router
from app.http.tables import table_of
from volt_core import risk
from volt_core.risk.attribution import attribute

router = Router(prefix="/forecasts/{forecast_id}", tags=["risk"], dependencies=[RISK])


@router.get("/quantiles", responses=table_of(QuantileRow))
def get_quantiles(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.QuantilesQuestion, Query()],
) -> Response:
    """Any quantiles of the position's value: the bands of a series, a portfolio or a total."""
    return answer(
        session, request, forecast_id, question, lambda held: quantile_columns(held, question.level)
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
            **resolution(var),
            "note": shortfall.note,
        }

    return answer(session, request, forecast_id, question, ask)


@router.get("/contributions", responses=table_of(ContributionRow))
def get_contributions(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.VarQuestion, Query()],
) -> Response:
    """Each holding's part of the value at risk and expected shortfall. They sum to the whole."""

    def read(holdings: Holdings) -> Table:
        table = attribute(holdings.allocation(question.unit), question.level)
        return by_step(holdings, question, {name: own.to_numpy() for name, own in table.items()})

    return reply_with(session, request, forecast_id, question, read)


@router.get("/probability", responses=table_of(ProbabilityRow))
def get_probability(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.ProbabilityQuestion, Query()],
) -> Response:
    """That the position's value is past a level at each step, or has touched it by then."""
    event = question.model_dump(include={"above", "below", "touch"}) | question.window
    return answer(
        session,
        request,
        forecast_id,
        question,
        lambda held: probability_columns(risk.probability(held, **event)),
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
        return quantile_columns(risk.drawdown(held, relative=question.relative), question.level)

    return answer(session, request, forecast_id, question, ask)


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
        return probability_columns(risk.probability(depth, above=question.above))

    return answer(session, request, forecast_id, question, ask)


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
        return by_step(holdings, question, probability_columns(risk.weather_window(held, **spell)))

    return reply_with(session, request, forecast_id, question, read)


@router.get("/ramp", responses=table_of(ProbabilityRow))
def get_ramp(
    session: Snapshot,
    request: Request,
    forecast_id: UUID,
    question: Annotated[questions.RampQuestion, Query()],
) -> Response:
    """That by each step of a window, the value has moved so far within some steps."""
    move = question.model_dump(include={"size", "within", "direction"}) | question.window
    return answer(
        session,
        request,
        forecast_id,
        question,
        lambda held: probability_columns(risk.ramp(held, **move)),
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
            **{name: cells(column.to_numpy()) for name, column in table.items()},
        }
        return list(columns), zip(*columns.values(), strict=True)

    return reply_with(session, request, forecast_id, question, read)
