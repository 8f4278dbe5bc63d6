"""Routes for load balancers and monitoring."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from app.db import snapshot
from app.health.checks import OK, check_postgres, check_redis
from app.health.metrics import DatabaseCollector
from app.problems import Problem

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def get_liveness() -> dict[str, str]:
    """The process is alive. This needs neither the database nor a free thread."""
    return {"status": OK}


@router.get("/readyz")
def get_readiness(request: Request) -> dict[str, str]:
    """Postgres is up and migrated, and Redis is up. Otherwise a 503 names what is not."""
    checks = {
        "postgres": check_postgres(request.app.state.engine),
        "redis": check_redis(request.app.state.redis),
    }
    if faults := [outcome for outcome in checks.values() if outcome != OK]:
        raise Problem(503, " ".join(faults))
    return {"status": OK, **checks}


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """In Prometheus' text format."""
    with snapshot(request.app.state.engine) as session:
        text = generate_latest(DatabaseCollector(session))
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
