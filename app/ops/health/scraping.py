"""Keeps `/metrics` answering while Postgres does not."""

import asyncio
from contextlib import suppress

from fastapi import Response
from fastapi.concurrency import run_in_threadpool
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.core import Metric
from redis import Redis
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.ops.health import checks, metrics


def report(redis: Redis, stored: list[Metric] | None) -> Response:
    """`stored` is None if Postgres could not be read."""
    up = metrics.servers(postgres=stored is not None, redis=checks.check_redis(redis) == checks.OK)
    return Response(metrics.render([up, *(stored or [])]), media_type=CONTENT_TYPE_PLAIN_0_0_4)


class ScrapeFallback:
    """Answers a scrape that meets a 503, or a Postgres that hangs, with `volt_up` alone.

    It stands outside the access gate, which cannot check a key without Postgres either. What it
    tells is no more than the public `/readyz` does.
    """

    def __init__(self, app: ASGIApp, redis: Redis) -> None:
        self.app = app
        self.redis = redis

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("path") != "/metrics" or scope.get("method") != "GET":
            return await self.app(scope, receive, send)
        messages: list[Message] = []

        async def hold(message: Message) -> None:
            messages.append(message)

        with suppress(TimeoutError):
            await asyncio.wait_for(self.app(scope, receive, hold), checks.POSTGRES_SECONDS)
        if len(messages) < 2 or messages[0]["status"] == 503:
            response = await run_in_threadpool(report, self.redis, None)
            return await response(scope, receive, send)
        for message in messages:
            await send(message)
        return None
