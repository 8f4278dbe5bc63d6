"""Runs a backup's SQL in the caller's transaction.

pg_restore only turns the archive into SQL. Connected itself, it would commit before the
migrations had run, and would send an older server settings that it rejects.
"""

import re
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, cast

import psycopg
from sqlalchemy import Connection, text

from app.ops.backup import contents
from app.ops.backup.archive import Archive
from app.ops.backup.programs import Program

# Roles and tablespaces belong to the server that the backup came from.
_OPTIONS = (
    "--file=-",
    "--no-owner",
    "--no-privileges",
    "--no-tablespaces",
    "--no-publications",
    "--no-security-labels",
)
# Commands for psql, and a setting that came with Postgres 17.
_NOT_FOR_THE_SERVER = re.compile(rb"\\(un)?restrict \w+\n|SET transaction_timeout = 0;\n")
_COPY = re.compile(rb"COPY .* FROM stdin;\n")
_END_OF_COPY = b"\\.\n"


def load(connection: Connection, archive: Archive, pg_restore: Program) -> None:
    """Build the backup's tables, rows and views in the connection's schema."""
    schema = archive.label.schema_name
    driver = cast(psycopg.Connection, connection.connection.driver_connection)
    with (
        _schema_named(connection, schema),
        pg_restore.running(
            *_OPTIONS, f"--schema={schema}", stdin=archive.file, stdout=subprocess.PIPE
        ) as process,
        driver.cursor() as cursor,
    ):
        _run_script(cursor, cast(IO[bytes], process.stdout))
    # The script empties the search path.
    contents.run(connection, "RESET ALL")


def _run_script(cursor: psycopg.Cursor, script: Iterable[bytes]) -> None:
    lines = iter(script)
    statements: list[bytes] = []
    for line in lines:
        if _COPY.fullmatch(line):
            cursor.execute(b"".join(statements))
            statements.clear()
            with cursor.copy(line) as copy:
                for row in lines:
                    if row == _END_OF_COPY:
                        break
                    copy.write(row)
        elif not _NOT_FOR_THE_SERVER.fullmatch(line):
            statements.append(line)
    cursor.execute(b"".join(statements))


@contextmanager
def _schema_named(connection: Connection, name: str) -> Iterator[None]:
    """The script names its own schema, so ours goes by that name for the length of the block."""
    ours = contents.schema_name(connection)
    renames = [] if ours == name else [(ours, name)]
    is_taken = text("SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = :name)")
    if renames and connection.scalar(is_taken, {"name": name}):
        renames.insert(0, (name, "volt_set_aside"))
    for old, new in renames:
        _rename(connection, old, new)
    yield
    for old, new in reversed(renames):
        _rename(connection, new, old)


def _rename(connection: Connection, old: str, new: str) -> None:
    contents.run(
        connection, f"ALTER SCHEMA {contents.quoted(old)} RENAME TO {contents.quoted(new)}"
    )
