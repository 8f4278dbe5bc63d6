"""Writes a backup."""

import os
import subprocess
from importlib.metadata import version
from typing import IO, cast

import psycopg
from psycopg.conninfo import make_conninfo
from sqlalchemy import Engine, text

from app.db.pooler import shares_sessions
from app.ops.backup import archive, contents, programs
from app.ops.embedded.errors import StartupError

# Paths are random numbers, on which harder compression spends much time for little.
_OPTIONS = ("--format=custom", "--compress=1", "--encoding=UTF8", "--no-password")


def dump(engine: Engine, file: IO[bytes]) -> None:
    """Write one moment of the database to `file`. Nobody's reads or writes wait for it."""
    if shares_sessions(engine):
        raise StartupError(
            "VOLT_DATABASE_URL names a pooler in transaction mode, where pg_dump would leave its "
            "settings to other clients and break them. For `volt backup`, set it to Postgres "
            "itself, or to a pool in session mode."
        )
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
        connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
        revision = contents.volt_revision(connection)
        if revision is None:
            raise StartupError(
                "The database holds none of Volt's tables, so there is nothing to back up. "
                "Check --data-dir or VOLT_DATABASE_URL."
            )
        schema = contents.schema_name(connection)
        # pg_dump shares this transaction's view, so the label is true of what it writes.
        snapshot, now = connection.execute(text("SELECT pg_export_snapshot(), now()")).one()
        server = cast(psycopg.Connection, connection.connection.driver_connection).pgconn
        pg_dump = programs.find("pg_dump", server.server_version // 10_000, tls=server.ssl_in_use)
        address, environment = _address(engine)
        with pg_dump.running(
            *_OPTIONS,
            f"--dbname={address}",
            f"--snapshot={snapshot}",
            f"--schema={contents.quoted(schema)}",
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=file,
        ):
            pass
    label = archive.Label(
        volt=version("volt-forecast"),
        revision=revision,
        schema_name=schema,
        pg_dump=pg_dump.major,
        made_at=now,
    )
    archive.seal(file, label)


def _address(engine: Engine) -> tuple[str, dict[str, str]]:
    """A connection string with no secret, since any user can see it, and the environment."""
    _, parameters = engine.dialect.create_connect_args(engine.url)
    public = {k: v for k, v in parameters.items() if k != "context" and "password" not in k}
    secret = {"PGPASSWORD": parameters["password"]} if "password" in parameters else {}
    return make_conninfo("connect_timeout=5", **public), os.environ | secret
