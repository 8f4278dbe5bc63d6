"""The contract between the worker and a kind of job."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Engine
from sqlalchemy.orm import Session

from app.settings import Settings


@dataclass(frozen=True)
class Context:
    job_id: uuid.UUID
    engine: Engine
    settings: Settings
    # Takes the fraction done. Cheap, so call it often: it is also where a cancelled task stops.
    # Other jobs may run on other threads at any time, so a task changes nothing process-wide. It
    # may be made to wait for them in any call with a fraction above 0, and must then hold no lock.
    progress: Callable[[float], None]
    # Pauses the task, which must hold no lock, while a few more jobs of its kind get as far.
    gather: Callable[[], None]
    # From 1. A later attempt should work alone, in case another job's work ended the last.
    attempt: int


# Adds the result's rows, without committing. It runs in the transaction that marks the job
# succeeded, and outside the job's time limit, so it should only write.
Writer = Callable[[Session], None]

# Reads its inputs, computes and returns its writer. It may run more than once for one job, so it
# stores nothing itself. A `VoltError` fails the job with that error's message.
Task = Callable[[Context], Writer]
