"""What the metrics cost a job and a scrape, each as a ratio within one run.

python -m benchmarks.monitoring
"""

import statistics
import time
from collections.abc import Callable
from functools import partial

from sqlalchemy import text

from app import db
from app.ops.health import counters
from benchmarks.fleet import run_fleet
from worker.attempts import Attempts
from worker.settings import WorkerSettings

FEW, MANY = 1000, 300_000
ADD_JOBS = text("""
    INSERT INTO jobs (id, kind, status, progress, result_url, attempts, lost_attempts, finished_at)
    SELECT gen_random_uuid(), 'forecast', :status, 0, '', 0, 0, now() - interval '1 day'
    FROM generate_series(1, :count)
""")


def milliseconds(work: Callable[[], object], times: int) -> list[float]:
    taken = []
    for _ in range(times):
        started = time.perf_counter()
        work()
        taken.append(1000 * (time.perf_counter() - started))
    return taken


def compare(subject: str, ours: list[float], peer: list[float]) -> None:
    a, b = statistics.median(ours), statistics.median(peer)
    print(f"{subject}: {a:.2f} ms against {b:.2f} ms, a ratio of {a / b:.2f}")


def main() -> None:
    with run_fleet() as fleet, fleet.client() as client, db.autocommit(fleet.engine) as sql:
        fleet.workers[0].process.terminate()
        fleet.workers[0].process.wait()
        attempts = Attempts(fleet.engine, WorkerSettings())

        def run_a_job() -> None:
            attempt = attempts.claim("interactive")
            assert attempt and attempts.succeed(attempt, lambda session: None)

        sql.execute(ADD_JOBS, {"status": "queued", "count": FEW})
        jobs: dict[str, list[float]] = {"DISABLE": [], "ENABLE": []}
        for _ in range(FEW // 50):
            for switch, taken in jobs.items():
                sql.execute(text(f"ALTER TABLE jobs {switch} TRIGGER tally_job"))
                taken += milliseconds(run_a_job, 25)
        compare("Claiming and ending a job, counted or not", jobs["ENABLE"], jobs["DISABLE"])

        for added, stored in ((0, FEW), (MANY - FEW, MANY)):
            sql.execute(ADD_JOBS, {"status": "succeeded", "count": added})
            counters.fold(fleet.engine)
            sql.execute(text("VACUUM ANALYZE"))
            gets: dict[str, list[float]] = {"/metrics": [], "/readyz": []}
            for _ in range(100):
                for url, taken in gets.items():
                    taken += milliseconds(partial(client.get, url), 1)
            compare(f"/metrics and /readyz with {stored:,} jobs", *gets.values())


if __name__ == "__main__":
    main()
