"""`volt backup` and `volt restore`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import DataDir
from app.ops.embedded.errors import StartupError


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write.", readable=False)],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Write the whole database to a file, even while Volt runs.

    The database is VOLT_DATABASE_URL, or else the embedded one.
    """
    from app.cli.database import reach_database
    from app.cli.stopping import stop_on_signals
    from app.ops.backup import archive, dumping

    stop_on_signals()
    if str(file) == "-":
        raise typer.BadParameter("Name a file. A backup cannot go to a pipe.", param_hint="FILE")
    try:
        archive.check_destination(file, overwrite=overwrite)
        with (
            archive.drafted(file, overwrite=overwrite) as draft,
            reach_database(data_dir, failure="No backup was written") as database,
        ):
            dumping.dump(database.engine, draft)
    except OSError as error:
        raise StartupError(f"{file} cannot be written: {error.strerror}.") from error
    typer.echo(f"Backed up {database.name} to {file} ({file.stat().st_size / 1e6:,.2f} MB).")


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
    from app.cli.database import reach_database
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
        with reach_database(data_dir, failure="Nothing was restored", create=True) as database:
            restoring.restore(database.engine, source, pg_restore, replace=replace)
    typer.echo(f"Restored the backup of {label.made_at:%Y-%m-%dT%H:%M:%SZ} into {database.name}.")
