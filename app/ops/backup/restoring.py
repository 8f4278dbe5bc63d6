"""Restores a backup. From the first check to the last migration, it is one transaction."""

import time

from sqlalchemy import Connection, Engine, text, update

from app import db
from app.db.pooler import POOLED
from app.jobs.models import HANDED_BACK, Job
from app.ops.backup import contents, loading
from app.ops.backup.archive import Archive, Label
from app.ops.backup.programs import Program
from app.ops.embedded.errors import StartupError

# For the connections of a service that has just stopped.
_PATIENCE_SECONDS = 2
# An idle session of another role, such as a dashboard's or a monitor's, is no hindrance.
_VOLTS_SESSIONS = text("""
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid()
        AND coalesce(backend_type, 'client backend') = 'client backend'
        AND usename IN (
            session_user,
            (SELECT pg_get_userbyid(relowner) FROM pg_class WHERE oid = to_regclass('jobs'))
        )
""")
_POOLERS_SESSIONS = " The pooler keeps connections open after their clients leave: restart it too."


def check_known(label: Label) -> None:
    if label.revision not in db.revisions():
        raise StartupError(
            f"The backup is from a newer Volt ({label.volt}, schema revision {label.revision}). "
            "Upgrade Volt to restore it."
        )


def restore(engine: Engine, archive: Archive, pg_restore: Program, *, replace: bool) -> None:
    with engine.begin() as connection:
        _check_unused(connection)
        _lock(connection)
        _check_expendable(connection, replace=replace)
        grants = contents.grants(connection)
        contents.drop_everything(connection)
        loading.load(connection, archive, pg_restore)
        _lift_time_limits(connection)
        db.upgrade(connection)
        contents.grant_again(connection, grants)
        # Their workers are gone, through no fault of theirs.
        running = update(Job).where(Job.status == "running", Job.priority.is_not(None))
        connection.execute(running.values(HANDED_BACK))
        # A backup has no statistics, and without them Postgres plans badly.
        contents.run(connection, f"ANALYZE {', '.join(contents.names(connection, 'table'))}")


def _check_unused(connection: Connection) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while sessions := connection.scalar(_VOLTS_SESSIONS):
        if time.monotonic() > deadline:
            raise StartupError(
                f"The database is in use (other connections: {sessions}). Stop `volt serve`, "
                "or the API and every worker, and close any SQL session of Volt's user."
                + _POOLERS_SESSIONS
                * connection.info[POOLED]
            )
        time.sleep(0.1)
        connection.execute(text("SELECT pg_stat_clear_snapshot()"))


def _lift_time_limits(connection: Connection) -> None:
    contents.run(connection, "SET LOCAL statement_timeout = 0")
    contents.run(connection, "SET LOCAL idle_in_transaction_session_timeout = 0")


def _lock(connection: Connection) -> None:
    """A service that starts from now on waits for the restore to end."""
    _lift_time_limits(connection)
    contents.run(connection, "SET LOCAL lock_timeout = '30s'")
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": db.MIGRATION_LOCK})
    if contents.volt_revision(connection):
        contents.run(connection, f"LOCK {', '.join(contents.names(connection, 'table'))}")


def _check_expendable(connection: Connection, *, replace: bool) -> None:
    if contents.volt_revision(connection) is None:
        if found := contents.everything(connection):
            raise StartupError(
                f"The database is another program's: it holds {found[0]}, and none of Volt's "
                "tables. Restore into an empty one."
            )
    elif not replace and (filled := contents.filled_tables(connection)):
        raise StartupError(
            f"The database already holds data, in {', '.join(filled[:3])}"
            f"{' and more' * (len(filled) > 3)}. "
            "Restore into an empty one, or pass --replace to discard that data."
        )
