"""Routes for load balancers and monitoring."""

import asyncio

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse

from app.http.dependencies import Database, JobQueue, Snapshot
from app.http.problems import Problem
from app.http.routing import Router
from app.ops.health import checks, metrics, scraping
from app.ops.health.checks import OK

router = Router(tags=["health"])


@router.get("/healthz")
async def get_liveness() -> dict[str, str]:
    """The process is alive. This needs neither the database nor a free thread."""
    return {"status": OK}


@router.get("/readyz")
async def get_readiness(engine: Database, redis: JobQueue) -> dict[str, str]:
    """Postgres is up and migrated, and Redis is up. Otherwise a 503 names what is not.

    `workers` says if no worker is live. That alone is no 503, since stored results are still
    served and new jobs wait.
    """
    try:
        async with asyncio.timeout(checks.POSTGRES_SECONDS):
            found = await run_in_threadpool(checks.check_postgres_and_workers, engine)
    except TimeoutError:
        found = {"postgres": checks.NO_POSTGRES}
    found = {"redis": await run_in_threadpool(checks.check_redis, redis), **found}
    if found["postgres"] != OK or found["redis"] != OK:
        raise Problem(503, " ".join(outcome for outcome in found.values() if outcome != OK))
    return {"status": OK, **found}


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(session: Snapshot, redis: JobQueue, request: Request) -> Response:
    """In Prometheus' text format. While Postgres is down it holds only `volt_up`."""
    request.app.state.traffic.save()
    stored = list(metrics.from_database(session.connection()))
    return scraping.report(redis, stored)
