"""The request and the job that the running code works for. Every line that it logs names them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
job_id: ContextVar[str | None] = ContextVar("job_id", default=None)


@contextmanager
def working_for(request: str | None, job: object = None) -> Iterator[None]:
    request_token, job_token = request_id.set(request), job_id.set(str(job) if job else None)
    try:
        yield
    finally:
        request_id.reset(request_token)
        job_id.reset(job_token)
