"""Whichever of Postgres and Redis the user has not supplied."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from app.ops.embedded.folders import claimed
from app.ops.embedded.postgres import run_postgres
from app.ops.embedded.processes import Child
from app.ops.embedded.valkey import run_valkey


@dataclass(frozen=True)
class Servers:
    database_url: str
    redis_url: str
    children: tuple[Child, ...]


@contextmanager
def run_servers(
    data_dir: Path, *, database_url: str | None = None, redis_url: str | None = None
) -> Iterator[Servers]:
    """Start an embedded server in place of each URL that is missing."""
    data_dir = data_dir.expanduser().absolute()
    children = []
    with ExitStack() as stack:
        if not (database_url and redis_url):
            stack.enter_context(claimed(data_dir))
        if not database_url:
            database_url, postgres = stack.enter_context(run_postgres(data_dir))
            children.append(postgres)
        if not redis_url:
            redis_url, valkey = stack.enter_context(run_valkey(data_dir))
            children.append(valkey)
        yield Servers(database_url, redis_url, tuple(children))
