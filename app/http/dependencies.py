"""What a route can ask for by a parameter's type: a database session, the settings or a server.

Each is async and does no I/O, so it costs no trip to a thread. A session takes a connection at its
first query, and `app.http.routing` commits it when the route returns.
"""

from typing import Annotated

from fastapi import Depends, Request
from redis import Redis
from sqlalchemy import Engine
from sqlalchemy.orm import Session

from app.settings import Settings


async def _settings(request: Request) -> Settings:
    return request.app.state.settings


async def _engine(request: Request) -> Engine:
    return request.app.state.engine


async def _redis(request: Request) -> Redis:
    return request.app.state.redis


async def _transaction(request: Request) -> Session:
    return Session(request.app.state.engine, expire_on_commit=False)


async def _snapshot(request: Request) -> Session:
    return Session(request.app.state.snapshot_engine, expire_on_commit=False)


AppSettings = Annotated[Settings, Depends(_settings)]
Database = Annotated[Engine, Depends(_engine)]
JobQueue = Annotated[Redis, Depends(_redis)]
Transaction = Annotated[Session, Depends(_transaction)]
# For reading. Every query sees the same moment, so a concurrent delete cannot split them.
Snapshot = Annotated[Session, Depends(_snapshot)]
