"""Jobs and real worker processes on a database of their own."""

import os
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
from sqlalchemy import text
from sqlalchemy.orm import Session

from app import db
from app.access.caller import acting_for
from app.jobs import queue, store
from app.jobs.models import OPEN_STATUSES, Job
from tests.support import ROOT, STARTUP
from tests.support.waiting import until

START = "from worker.main import main; main('tests.support.faulty_tasks')"
START_REAL = "from worker.main import main; main()"


class Worker(psutil.Popen):
    def __init__(self, log, environment, start):
        with log.open("w") as output:
            super().__init__(
                [sys.executable, "-c", start],
                env=environment,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        self.log = log

    def logged(self, words):
        return words in self.log.read_text()

    def compute(self):
        until(lambda: self.logged("Ready on"))
        return until(self.children)[0]


class Rig:
    def __init__(self, settings):
        self.settings = settings
        self.engine = db.connect(settings)
        self.redis = queue.connect(settings)
        self.workers = []
        self.sql("CREATE TABLE test_results (job_id uuid, pid int, note text)")

    def sql(self, statement, **parameters):
        with self.engine.begin() as connection:
            result = connection.execute(text(statement), parameters)
            return result.all() if result.returns_rows else None

    def start_worker(self, start=START, **overrides):
        options = {
            "database_url": self.settings.database_url,
            "redis_url": self.settings.redis_url,
            "data_dir": self.settings.data_dir,
            "device": "cpu",
            # So that a gated job holds its worker, however slow the test.
            "worker_time_slice": 3600,
            **overrides,
        }
        environment = os.environ | {f"VOLT_{k.upper()}": str(v) for k, v in options.items()}
        environment["PYTHONPATH"] = os.pathsep.join([str(ROOT), str(STARTUP)])
        log = self.settings.data_dir / f"worker{len(self.workers)}.log"
        self.workers.append(Worker(log, environment, start))
        return self.workers[-1]

    def submit(self, kind, *, enqueue=True, priority="interactive", caller=None, seconds=0):
        with acting_for(caller), Session(self.engine) as session:
            job = store.create_job(session, kind, "/results/1", priority, seconds)
            session.commit()
            if enqueue:
                queue.enqueue(self.redis, job)
            return job.id

    def start(self, kind, **options):
        """Submit a job and wait until its task is running."""
        job_id = self.submit(kind, **options)
        until((self.settings.data_dir / f"{job_id}.entered").exists)
        return job_id

    def open_gate(self, job_id):
        (self.settings.data_dir / f"{job_id}.open").touch()

    def cancel(self, job_id):
        with Session(self.engine) as session, session.begin():
            store.cancel_job(session, job_id)

    def job(self, job_id):
        with Session(self.engine) as session:
            return session.get(Job, job_id)

    def ended(self, job_id):
        until(lambda: self.job(job_id).status not in OPEN_STATUSES)
        return self.job(job_id)

    def results(self, job_id):
        return self.sql("SELECT * FROM test_results WHERE job_id = :job", job=job_id)

    def result(self, job_id):
        """The one row of a job that must succeed exactly once."""
        job = self.ended(job_id)
        assert (job.status, job.error, job.progress) == ("succeeded", None, 1)
        (row,) = self.results(job_id)
        return row

    def next_pid(self):
        """The process that computes the next job."""
        return self.result(self.submit("quick")).pid

    def close(self):
        for worker in self.workers:
            with suppress(psutil.NoSuchProcess):
                for process in [worker, *worker.children()]:
                    process.kill()
            worker.wait()
            print(worker.log.read_text())
        self.engine.dispose()
        self.redis.close()


@contextmanager
def open_rig(make_settings, **overrides):
    with make_settings(**overrides) as settings:
        rig = Rig(settings)
        try:
            yield rig
        finally:
            rig.close()
