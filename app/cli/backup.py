from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import DataDir
from app.ops.embedded.errors import StartupError

if TYPE_CHECKING:
    from sqlalchemy import Engine


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write.", readable=False)],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Write the whole database to a file, even while Volt runs.

    The database is VOLT_DATABASE_URL, or else the embedded one.
    """
    from app.cli.stopping import stop_on_signals
    from app.ops.backup import archive, dumping

    stop_on_signals()
    if str(file) == "-":
        raise typer.BadParameter("Name a file. A backup cannot go to a pipe.", param_hint="FILE")
    try:
        archive.check_destination(file, overwrite=overwrite)
        with (
            archive.drafted(file, overwrite=overwrite) as draft,
            _database(data_dir, failure="No backup was written") as (engine, where),
        ):
            dumping.dump(engine, draft)
    except OSError as error:
        raise StartupError(f"{file} cannot be written: {error.strerror}.") from error
    typer.echo(f"Backed up {where} to {file} ({file.stat().st_size / 1e6:,.2f} MB).")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `volt backup` wrote.", readable=False)],
    replace: Annotated[
        bool, typer.Option("--replace", help="Discard the data that the database holds.")
    ] = False,
    data_dir: DataDir = None,
) -> None:
    """Restore a backup, wholly or not at all. Stop Volt first.

    The database is VOLT_DATABASE_URL, or else the embedded one, which is made if it is missing.
    A backup holds SQL, so restore only one that you trust.
    """
    from app.cli.environment import load_settings
    from app.cli.stopping import stop_on_signals
    from app.ops.backup import archive, programs, restoring

    stop_on_signals()
    if replace and data_dir and load_settings().database_url:
        raise StartupError(
            "Both --data-dir and VOLT_DATABASE_URL name a database to replace. Leave one out."
        )
    with archive.opened(file) as source:
        label = source.label
        restoring.check_known(label)
        pg_restore = programs.find("pg_restore", label.pg_dump)
        with _database(data_dir, failure="Nothing was restored", create=True) as (engine, where):
            restoring.restore(engine, source, pg_restore, replace=replace)
    typer.echo(f"Restored the backup of {label.made_at:%Y-%m-%dT%H:%M:%SZ} into {where}.")


@contextmanager
def _database(
    data_dir: Path | None, *, failure: str, create: bool = False
) -> Iterator[tuple["Engine", str]]:
    """The database and its name for messages. `failure` opens the message if Postgres objects."""
    import psycopg
    from sqlalchemy.exc import DBAPIError

    from app import db
    from app.cli.database import reach_database
    from app.cli.environment import load_settings

    is_embedded = not load_settings().database_url
    with reach_database(data_dir, create=create) as settings:
        engine = db.connect(settings)
        try:
            yield engine, str(settings.data_dir) if is_embedded else "VOLT_DATABASE_URL"
        except (DBAPIError, psycopg.Error) as error:
            cause = getattr(error, "orig", error)
            words = str(cause).partition("\n")[0].rstrip(".")
            if isinstance(cause, psycopg.errors.DependentObjectsStillExist):
                words = f"{cause.diag.message_detail}. Drop that first"
            elif isinstance(cause, psycopg.errors.LockNotAvailable):
                words = "another session holds a lock on Volt's tables. End it first"
            elif isinstance(cause, psycopg.OperationalError) and not is_embedded:
                words += ". Check Postgres and VOLT_DATABASE_URL"
            raise StartupError(f"{failure}: {words}.") from error
        finally:
            engine.dispose()
