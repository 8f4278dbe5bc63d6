"""Whether there is room for new work, in the job queue and on the disk."""

from sqlalchemy import text
from sqlalchemy.orm import Session

from app.access.caller import caller
from app.http.problems import Problem, disk_full
from app.ops.embedded.disk import embedded_disk, shortage
from app.settings import Settings

# A job without a priority only stands for its children.
_QUEUED = text("""
    SELECT count(*), count(*) FILTER (WHERE caller = :caller) FROM jobs
    WHERE status = 'queued' AND priority IS NOT NULL
""")
_OTHER_CALLERS = text("""
    SELECT count(DISTINCT caller) FROM jobs
    WHERE status = 'queued' AND priority IS NOT NULL AND caller <> :caller
""")


def check_disk(settings: Settings, needed: int = 0) -> None:
    if cause := shortage(settings, needed):
        if needed and (disk := embedded_disk(settings)):
            disk.note_wanted(needed)
        raise disk_full(cause)


def check_queue(session: Session, settings: Settings) -> None:
    """Refuse new work while either is full. A batch that finds any room is taken whole.

    A full queue still has room for a caller who holds less than an equal share of the limit.
    """
    check_disk(settings)
    connection, whose = session.connection(), {"caller": caller.get()}
    queued, own = connection.execute(_QUEUED, whose).one()
    if queued < settings.max_queued_jobs:
        return
    callers = 1 + connection.execute(_OTHER_CALLERS, whose).scalar_one()
    if own * callers >= settings.max_queued_jobs:
        raise Problem(
            429,
            f"{queued:,} jobs are queued, and the limit is {settings.max_queued_jobs:,}. Wait for "
            "some to end, cancel some, add workers, or raise VOLT_MAX_QUEUED_JOBS.",
            {"Retry-After": "10"},
        )
