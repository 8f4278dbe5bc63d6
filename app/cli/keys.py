"""`volt keys`: make, list and revoke API keys."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import DataDir
from app.cli.text import aligned
from app.ops.embedded.errors import StartupError

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

_MAX_NAME_LENGTH = 64

keys = typer.Typer(
    help="Make, list and revoke API keys, in VOLT_DATABASE_URL or else the embedded database.",
    rich_markup_mode=None,
)


@keys.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what the key is for.")] = "unnamed",
    read_only: Annotated[bool, typer.Option("--read-only", help="Allow only GET.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Print a new key. From the first on, every request needs one."""
    from app.access import store

    if not (name.strip() and name.isprintable() and len(name) <= _MAX_NAME_LENGTH):
        raise typer.BadParameter(
            f"Use 1 to {_MAX_NAME_LENGTH} printable characters.", param_hint="NAME"
        )
    with _session(data_dir, create=True) as (session, where):
        is_first = not store.list_keys(session)
        row, key = store.create_key(session, name, read_only=read_only)
    # Alone on standard output, for VOLT_API_KEY=$(volt keys create).
    typer.echo(key)
    note = f"Made the {_access(read_only)} key {row.id} in {where}. It cannot be shown again."
    typer.echo(
        note + " Every request now needs a key, even from this machine." * is_first, err=True
    )


@keys.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """Show each key's id, name and state."""
    from app.access import store

    with _session(data_dir) as (session, where):
        rows = [
            {
                "id": key.id,
                "name": key.name,
                "access": _access(key.read_only),
                "created": _time(key.created_at),
                "revoked": _time(key.revoked_at),
            }
            for key in store.list_keys(session)
        ]
    if rows:
        typer.echo(aligned(rows))
    else:
        typer.echo(f"There are no keys in {where}, so Volt serves only its own machine.")


@keys.command()
def revoke(
    key: Annotated[str, typer.Argument(help="Its id, its name, or the key itself.")],
    data_dir: DataDir = None,
) -> None:
    """Stop a key for good. Revoking the last one leaves the service closed."""
    from app.access import store
    from app.access.keyring import FRESH_SECONDS

    with _session(data_dir) as (session, where):
        found = store.find_keys(session, key)
        # Neither message quotes the argument, which may be a secret.
        if not found:
            raise StartupError(f"There is no such key in {where}. `volt keys list` has the ids.")
        if len(found) > 1:
            ids = ", ".join(each.id for each in found)
            raise StartupError(f"Several keys have that name. Give one of their ids: {ids}.")
        (row,) = found
        row.revoked_at = row.revoked_at or datetime.now(UTC)
        was_last = all(each.revoked_at for each in store.list_keys(session))
    typer.echo(f"The key {row.id} ({row.name}) is revoked, with effect within {FRESH_SECONDS:g} s.")
    if was_last:
        typer.echo("No key is left, so nobody is served until `volt keys create` makes one.")


@contextmanager
def _session(data_dir: Path | None, *, create: bool = False) -> Iterator[tuple["Session", str]]:
    """A transaction, and the database's name for messages."""
    from sqlalchemy import inspect

    from app import db
    from app.cli.database import reach_database
    from app.cli.environment import migrate_database

    with reach_database(data_dir, failure="The keys cannot be reached", create=create) as database:
        if not inspect(database.engine).has_table("api_keys"):
            migrate_database(database.settings)
        with db.transaction(database.engine) as session:
            yield session, database.name


def _access(read_only: bool) -> str:
    return "read-only" if read_only else "read-write"


def _time(time: datetime | None) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%SZ}" if time else "-"
