"""How a command reaches the database, whether or not `volt serve` is running on it."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

import psycopg
import typer
from platformdirs import user_data_path
from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from app import db
from app.cli.environment import load_settings
from app.ops.embedded.errors import StartupError
from app.ops.embedded.folders import claimed, make_data_folder, try_lock
from app.ops.embedded.postgres import run_postgres
from app.settings import Settings

# For a `volt serve` that holds the folder, but whose Postgres is still starting or stopping.
_PATIENCE_SECONDS = 30
# A shorter wait for another command is not worth a message.
_QUIET_SECONDS = 2


def data_folder(settings: Settings, data_dir: Path | None) -> Path:
    return (data_dir or settings.data_dir or user_data_path("volt")).expanduser().absolute()


class Database(NamedTuple):
    engine: Engine
    settings: Settings
    # For messages.
    name: str


@contextmanager
def reach_database(
    data_dir: Path | None, *, failure: str, create: bool = False
) -> Iterator[Database]:
    """VOLT_DATABASE_URL, or else the data folder's. `failure` opens the message if it objects.

    If nothing runs that database, it runs for the length of the block. It is not migrated.
    """
    settings, name = load_settings(), "VOLT_DATABASE_URL"
    with ExitStack() as parts:
        if is_embedded := not settings.database_url:
            folder = data_folder(settings, data_dir)
            if not _has_database(folder):
                if not create:
                    raise StartupError(
                        f"There is no database in {folder}. Pass the --data-dir that `volt serve` "
                        "uses, or set VOLT_DATABASE_URL."
                    )
                make_data_folder(folder)
            url, name = _join_or_start(folder, parts), str(folder)
            settings = settings.model_copy(update={"database_url": url, "data_dir": folder})
        engine = db.connect(settings)
        parts.callback(engine.dispose)
        try:
            yield Database(engine, settings, name)
        except (DBAPIError, psycopg.Error) as error:
            raise StartupError(f"{failure}: {_cause(error, is_embedded)}.") from error


def _cause(error: Exception, is_embedded: bool) -> str:
    cause = getattr(error, "orig", error)
    if isinstance(cause, psycopg.errors.DependentObjectsStillExist):
        return f"{cause.diag.message_detail}. Drop that first"
    if isinstance(cause, psycopg.errors.LockNotAvailable):
        return "another session holds a lock on Volt's tables. End it first"
    words = str(cause).partition("\n")[0].rstrip(".")
    if isinstance(cause, psycopg.OperationalError) and not is_embedded:
        return f"{words}. Check Postgres and VOLT_DATABASE_URL"
    return words


def _has_database(folder: Path) -> bool:
    try:
        return (folder / "postgres").exists() or (folder / "postgres.new").exists()
    except OSError as error:
        raise _closed_to_us(folder, error) from error


def take_turn(folder: Path) -> IO[str]:
    """Wait for other commands on this folder. The turn lasts until the returned file is closed.

    Otherwise one would join a server that the other is about to stop, or take it for `volt serve`.
    """
    try:
        turn = (folder / "command.lock").open("a")
    except OSError as error:
        raise _closed_to_us(folder, error) from error
    deadline = time.monotonic() + _QUIET_SECONDS
    while not try_lock(turn.fileno()):
        if time.monotonic() > deadline:
            notice = f"Waiting for another command, such as `volt backup`, to finish with {folder}."
            typer.echo(notice, err=True)
            fcntl.flock(turn, fcntl.LOCK_EX)
        time.sleep(0.05)
    return turn


def _join_or_start(folder: Path, parts: ExitStack) -> str:
    turn = parts.enter_context(take_turn(folder))
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        if url := _running_url(folder):
            turn.close()
            return url
        try:
            parts.enter_context(claimed(folder))
        except StartupError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)
        else:
            return parts.enter_context(run_postgres(folder))[0]


def _running_url(folder: Path) -> str | None:
    """Postgres writes its port and its socket's folder on lines 4 and 5 of postmaster.pid."""
    with suppress(OSError, ValueError, psycopg.OperationalError):
        port, sockets = (folder / "postgres" / "postmaster.pid").read_text().splitlines()[3:5]
        # Without a host, libpq would try the machine's own Postgres.
        if sockets:
            url = f"postgresql://volt@/volt?host={sockets}&port={port}"
            psycopg.connect(url).close()
            return url
    return None


def _closed_to_us(folder: Path, error: OSError) -> StartupError:
    return StartupError(
        f"The data folder {folder} cannot be opened ({error.strerror}). "
        "Run this as the user who runs `volt serve`."
    )
