"""A forecast's fan chart, by URL."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any
from uuid import UUID

import pandas as pd
from fastapi import Depends, Query, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.db.times import format_time, from_stored
from app.forecasts.covariates import load_forecast_speed
from app.forecasts.models import Forecast, Member, QuantilePath
from app.forecasts.result_routes import OneSeries
from app.forecasts.results import load_event_steps, load_recent_history
from app.forecasts.store import finished_members
from app.forecasts.units import units_of
from app.http.dependencies import Snapshot
from app.http.downloads import conditional
from app.http.limits.lanes import CHARTS
from app.http.pictures import Picture, Suffix, picture_of
from app.http.problems import Problem
from app.http.routing import Router
from app.http.views import AskedView
from volt_core.data.levels import DEFAULT_LEVELS
from volt_core.data.times import local_time
from volt_core.plots import usual_history

if TYPE_CHECKING:
    from matplotlib.figure import Figure

router = Router(tags=["charts"], dependencies=[CHARTS])


@dataclass
class Options:
    request: Request
    view: AskedView
    width: Annotated[int, Query(ge=480, le=3000, description="In pixels.")] = 1200
    height: Annotated[int, Query(ge=280, le=2000, description="In pixels.")] = 624
    history: Annotated[
        int | None,
        Query(ge=1, le=20_000, description="Past steps. By default twice the horizon, or 40."),
    ] = None


Chart = Annotated[Options, Depends()]


def _add_chart(suffix: Suffix) -> None:
    route: Callable[..., Any] = partial(router.get, **picture_of(suffix))

    @route(f"/forecasts/{{forecast_id}}/chart.{suffix}", name=f"get_chart_{suffix}")
    def of_forecast(
        session: Snapshot, forecast_id: UUID, chart: Chart, series_id: OneSeries = None
    ) -> Response:
        """The bands after the history that they were fitted to."""
        members = finished_members(session, forecast_id, series_id)
        if len(members) > 1:
            raise Problem(
                422,
                f"This forecast has {len(members)} series, and a chart shows one. Choose it with "
                f"series_id, such as {members[0].series_id!r}.",
            )
        return _answer(session, chart, suffix, members[0])


_add_chart("svg")
_add_chart("png")


def _answer(session: Session, chart: Options, suffix: Suffix, member: Member) -> Response:
    chart.view = chart.view.of(units_of(session, [member]))
    state = chart.view.factors
    return conditional(chart.request, state, lambda: _picture(session, member, chart, suffix))


def _picture(session: Session, member: Member, chart: Options, suffix: Suffix) -> Picture:
    forecast = session.get_one(Forecast, member.forecast_id)
    paths = session.execute(
        select(QuantilePath.level, QuantilePath.path)
        .filter_by(forecast_id=member.forecast_id, member=member.member)
        .where(QuantilePath.level.in_(_shown(forecast.quantiles)))
    )
    bands = pd.DataFrame(dict(paths.all()), from_stored(member.times, member.dated))
    history = load_recent_history(session, member, chart.history or usual_history(len(bands)))
    events = load_event_steps(session, member).index
    weather = load_forecast_speed(session, member)
    view, origin = chart.view, format_time(member.origin, member.dated)
    scale = view.factor(member.series_id)
    bands, history, weather = (each * scale for each in (bands, history, weather))
    if view.zone and not member.dated:
        bands, history, weather, events = (
            each.tz_convert(view.zone) for each in (bands, history, weather, events)
        )
        origin = local_time(origin, view.zone)
    title = member.series_id + (f" ({view.unit})" if view.unit else "")
    subtitle = (
        f"{len(bands):,} step{'s' * (len(bands) != 1)} from "
        f"{origin} · model {forecast.model['name']}"
        f"{', joint' * forecast.joint} · {forecast.n_paths:,} paths"
    )

    def draw() -> "Figure":
        from volt_core.plots.fan import fan_chart

        size = (chart.width, chart.height)
        return fan_chart(
            history,
            bands,
            title=title,
            subtitle=subtitle,
            events=events,
            weather=weather if len(weather) else None,
            past_steps=len(history),
            pixels=size,
        )

    return Picture(chart.request, suffix, draw)


def _shown(levels: list[float]) -> set[float]:
    """All of a few levels. Of many, those nearest the defaults, so that the legend fits."""
    if len(levels) <= len(DEFAULT_LEVELS):
        return set(levels)
    return {min(levels, key=lambda level: abs(level - usual)) for usual in DEFAULT_LEVELS}
