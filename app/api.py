"""The HTTP application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from app import db
from app.access.gate import Gate, describe_access
from app.access.keyring import Keyring
from app.backtests import routes as backtests
from app.batches import routes as batches
from app.breaches import routes as breaches
from app.forecasts import calibration_tables, model_routes, result_routes
from app.forecasts import chart_routes as charts
from app.forecasts import routes as forecasts
from app.forecasts.latest import latest_router
from app.forecasts.risk import routes as risk
from app.http import problems
from app.http.idempotency.header import install_replays
from app.http.limits.bodies import BodyLimit
from app.http.limits.lanes import DropStalledReaders
from app.http.limits.rate import RateLimit
from app.http.routing import respelt
from app.jobs import queue
from app.jobs import routes as jobs
from app.live import routes as live
from app.ops.health import routes as health
from app.ops.health.scraping import ScrapeFallback
from app.ops.health.traffic import Traffic
from app.ops.logs.requests import RequestLog
from app.overview import routes as overview
from app.portfolios import latest as portfolio_risk
from app.portfolios import routes as portfolios
from app.providers import routes as providers
from app.schedules import routes as schedules
from app.series import calendar_routes as calendars
from app.series import covariate_routes, events, tag_routes
from app.series import routes as series
from app.settings import Settings
from app.web import routes as web

DESCRIPTION = """
Calibrated probabilistic forecasts of stock prices, exchange rates and wind speed.

1. `POST /series` stores a history.
2. `POST /forecasts` queues a forecast of it.
3. `GET /jobs/{job_id}?wait=60` answers when that is done.
4. `GET /forecasts/{forecast_id}/bands` has the quantiles, and `/calibration` how far to trust them.

The examples work in that order. Errors are RFC 9457 problem documents.
"""

# The headers of ours that another site's script may read.
EXPOSED_HEADERS = (
    "Content-Disposition",
    "Content-Location",
    "ETag",
    "Idempotent-Replayed",
    "Link",
    "Location",
    "Retry-After",
    "WWW-Authenticate",
    "X-Request-ID",
    "X-Total-Count",
)


class Service(FastAPI):
    def build_middleware_stack(self) -> ASGIApp:
        return RequestLog(super().build_middleware_stack(), self.state.traffic.count)

    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        document["components"]["schemas"].update(problems.schemas())
        describe_access(document)
        return document


def create_app(settings: Settings | None = None) -> FastAPI:
    """Connections open on first use, so the API starts even while Postgres or Redis is down."""
    settings = settings or Settings()
    app = Service(
        title="Volt",
        version=version("volt-forecast"),
        description=DESCRIPTION,
        responses=problems.RESPONSES,
        # FastAPI's own pages load from a CDN. app.web serves /docs from the package.
        docs_url=None,
        redoc_url=None,
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings
    app.state.engine = db.connect(settings)
    app.state.snapshot_engine = app.state.engine.execution_options(**db.SNAPSHOT)
    app.state.lanes = {}
    app.state.redis = queue.connect(settings)
    app.state.keyring = Keyring(settings)
    app.state.traffic = Traffic(app.state.engine)
    problems.install_handlers(app)
    install_replays(app)
    _guard(app, settings)
    # A request is tried against each route in turn, so the busiest come early.
    domains = (
        series,
        forecasts,
        result_routes,
        jobs,
        tag_routes,
        overview,
        events,
        covariate_routes,
        calendars,
        providers,
        model_routes,
        calibration_tables,
        charts,
        risk,
        portfolios,
        portfolio_risk,
        batches,
        live,
        breaches,
        schedules,
        backtests,
        health,
        web,
    )
    routers = [domain.router for domain in domains]
    routers.append(latest_router(*routers))
    for router in (*routers, respelt(routers)):
        app.include_router(router)
    return app


def _guard(app: FastAPI, settings: Settings) -> None:
    """A request meets these from last to first."""
    origins = settings.cors_origins.split(",") if settings.cors_origins else []
    app.add_middleware(DropStalledReaders)
    app.add_middleware(BodyLimit, upload_bytes=settings.max_body_bytes)
    app.add_middleware(RateLimit, per_second=settings.rate_limit)
    app.add_middleware(Gate, keyring=app.state.keyring, origins=origins)
    app.add_middleware(ScrapeFallback, redis=app.state.redis)
    if origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=EXPOSED_HEADERS,
        )


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    try:
        async with jobs.lifespan(app), app.state.traffic.saving():
            yield
    finally:
        app.state.keyring.close()
        app.state.redis.close()
        app.state.engine.dispose()
