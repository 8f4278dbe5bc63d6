"""Routes for load balancers and monitoring."""

import asyncio
import math
import time

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse

from app.http.dependencies import AppSettings, Database, JobQueue, Snapshot
from app.http.problems import NO_ROOM, Problem
from app.http.routing import Router
from app.ops.embedded.disk import embedded_disk, shortage
from app.ops.health import checks, metrics, scraping
from app.ops.health.checks import OK

router = Router(tags=["health"])


@router.get("/healthz")
async def get_liveness() -> dict[str, str]:
    """The process is alive. This needs neither the database nor a free thread."""
    return {"status": OK}


@router.get("/readyz")
async def get_readiness(
    engine: Database, redis: JobQueue, settings: AppSettings, request: Request
) -> dict[str, str]:
    """Postgres is up and migrated, Redis is up, and the disk has room. Or a 503 names the fault.

    `workers` says if no worker is live. That alone is no 503, since stored results are still
    served and new jobs wait. `disk` appears if only large requests are refused.
    """
    try:
        async with asyncio.timeout(checks.POSTGRES_SECONDS):
            found = await run_in_threadpool(checks.check_postgres_and_workers, engine)
    except TimeoutError:
        found = {"postgres": checks.NO_POSTGRES}
    found = {"redis": await run_in_threadpool(checks.check_redis, redis), **found}
    refused_at = getattr(request.app.state, "disk_full_at", -math.inf)
    if full := shortage(settings):
        found = {"disk": full, **found}
    elif (disk := embedded_disk(settings)) and (cramped := shortage(settings, disk.wanted)):
        found["disk"] = cramped
    elif time.monotonic() - refused_at < checks.DISK_FULL_SECONDS:
        found["disk"] = NO_ROOM
    if full or found["postgres"] != OK or found["redis"] != OK:
        raise Problem(503, " ".join(outcome for outcome in found.values() if outcome != OK))
    return {"status": OK, **found}


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(session: Snapshot, redis: JobQueue, request: Request) -> Response:
    """In Prometheus' text format. While Postgres is down it holds only `volt_up`."""
    request.app.state.traffic.save()
    stored = list(metrics.from_database(session.connection()))
    return scraping.report(redis, stored)
