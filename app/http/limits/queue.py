"""Whether there is room for new work, in the job queue and on the disk."""

from sqlalchemy import text
from sqlalchemy.orm import Session

from app.http.problems import Problem, disk_full
from app.ops.embedded.disk import embedded_disk, shortage
from app.settings import Settings

# A job without a priority only stands for its children.
_QUEUED = text("SELECT count(*) FROM jobs WHERE status = 'queued' AND priority IS NOT NULL")


def check_disk(settings: Settings, needed: int = 0) -> None:
    if cause := shortage(settings, needed):
        if needed and (disk := embedded_disk(settings)):
            disk.note_wanted(needed)
        raise disk_full(cause)


def check_queue(session: Session, settings: Settings) -> None:
    """Refuse new work while either is full. A batch that finds any room is taken whole."""
    check_disk(settings)
    if (queued := session.connection().execute(_QUEUED).scalar_one()) >= settings.max_queued_jobs:
        raise Problem(
            429,
            f"{queued:,} jobs are queued, and the limit is {settings.max_queued_jobs:,}. Wait for "
            "some to end, cancel some, add workers, or raise VOLT_MAX_QUEUED_JOBS.",
            {"Retry-After": "10"},
        )
