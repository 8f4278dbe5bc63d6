"""How a command reaches the database, whether or not `volt serve` is running on it."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psycopg
from platformdirs import user_data_path

from app.cli.environment import load_settings
from app.ops.embedded.errors import StartupError
from app.ops.embedded.folders import claimed, make_data_folder
from app.ops.embedded.postgres import run_postgres
from app.settings import Settings

# For a `volt serve` that holds the folder, but whose Postgres is still starting or stopping.
_PATIENCE_SECONDS = 30


def data_folder(settings: Settings, data_dir: Path | None) -> Path:
    return (data_dir or settings.data_dir or user_data_path("volt")).expanduser().absolute()


@contextmanager
def reach_database(data_dir: Path | None, *, create: bool = False) -> Iterator[Settings]:
    """Settings whose `database_url` is VOLT_DATABASE_URL, or else the data folder's database.

    If nothing runs that database, it runs for the length of the block. It is not migrated.
    """
    settings = load_settings()
    if settings.database_url:
        yield settings
        return
    folder = data_folder(settings, data_dir)
    with ExitStack() as parts:
        if not _has_database(folder):
            if not create:
                raise StartupError(
                    f"There is no database in {folder}. Pass the --data-dir that `volt serve` "
                    "uses, or set VOLT_DATABASE_URL."
                )
            make_data_folder(folder)
        url = _join_or_start(folder, parts)
        yield settings.model_copy(update={"database_url": url, "data_dir": folder})


def _has_database(folder: Path) -> bool:
    try:
        return (folder / "postgres").exists() or (folder / "postgres.new").exists()
    except OSError as error:
        raise _closed_to_us(folder, error) from error


def _join_or_start(folder: Path, parts: ExitStack) -> str:
    # Commands take turns, or one would join a server that the other is about to stop.
    try:
        turn = parts.enter_context((folder / "command.lock").open("a"))
    except OSError as error:
        raise _closed_to_us(folder, error) from error
    fcntl.flock(turn, fcntl.LOCK_EX)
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
