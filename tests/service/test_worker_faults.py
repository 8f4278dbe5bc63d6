"""Workers that are stopped, killed or frozen, and servers that go away."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi.testclient import TestClient
from sqlalchemy.exc import OperationalError

from app import db
from app.api import create_app
from app.embedded.servers import run_servers
from app.jobs import queue
from app.settings import Settings
from tests.service.jobs_rig import Rig, is_gone, open_rig, until

LEASE = 2


@pytest.fixture
def rig(make_settings):
    with open_rig(make_settings) as rig:
        yield rig


def test_timeout_stops_python_and_native_code(rig):
    compute = rig.start_worker(job_timeout=0.5).compute()
    for kind, dies in [("gated", False), ("native", True)]:
        job = rig.ended(rig.submit(kind))
        assert (job.status, job.attempts) == ("failed", 1)
        assert "time limit of 0.5 s" in job.error
        assert is_gone(compute) == dies


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"device": "cuda:9"}, "There is no GPU cuda:9."),
        ({"redis_url": ""}, "VOLT_REDIS_URL is not set"),
        ({"worker_lease": 0}, "VOLT_WORKER_LEASE: Input should be greater"),
    ],
)
def test_a_worker_that_cannot_work_says_why_and_takes_no_job(rig, options, message):
    job_id = rig.submit("quick")
    worker = rig.start_worker(**options)
    assert worker.wait(60) == 1
    assert worker.logged(f"The worker cannot start: {message}")
    assert not worker.logged("Traceback")
    assert rig.job(job_id).attempts == 0


def test_on_a_gpu_a_bug_gets_a_new_process_but_bad_data_does_not(rig):
    rig.start_worker(device="cuda:0")
    before = rig.next_pid()
    rig.submit("refused")
    assert rig.next_pid() == before
    rig.submit("buggy")
    assert rig.next_pid() != before


def test_sigterm_finishes_the_running_job_and_takes_no_other(rig):
    worker = rig.start_worker(worker_drain_timeout=60)
    running, waiting = rig.start("gated"), rig.submit("quick")
    compute = worker.compute()
    worker.terminate()
    compute.terminate()
    until(lambda: rig.job(running).progress == 0.5)
    rig.open_gate(running)
    assert worker.wait(60) == 0
    assert is_gone(compute)
    rig.result(running)
    assert (rig.job(waiting).status, rig.job(waiting).attempts) == ("queued", 0)


@pytest.mark.parametrize(
    ("timeout", "signals"), [(0.1, [signal.SIGTERM]), (600, [signal.SIGTERM, signal.SIGINT])]
)
def test_a_drain_cut_short_hands_the_job_back_at_no_cost(rig, timeout, signals):
    worker = rig.start_worker(worker_drain_timeout=timeout, worker_max_attempts=1)
    job_id = rig.start("gated")
    for number in signals:
        worker.send_signal(number)
    assert worker.wait(60) == 0
    job = rig.job(job_id)
    assert (job.status, job.lost_attempts, job.progress) == ("queued", 0, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a parent-death signal")
def test_native_code_dies_with_its_worker(rig):
    worker = rig.start_worker()
    rig.start("native")
    compute = worker.compute()
    worker.kill()
    assert until(lambda: is_gone(compute))


def test_a_job_outlives_its_lease_while_its_worker_lives_and_moves_when_it_dies(rig):
    first = rig.start_worker(worker_lease=LEASE)
    job_id = rig.start("gated")
    first_lease = rig.job(job_id).lease_expires_at
    second = rig.start_worker(worker_lease=LEASE)
    until(lambda: (rig.sql("SELECT now()")[0][0] - first_lease).total_seconds() > 1)
    assert rig.job(job_id).attempts == 1
    first.kill()
    until(lambda: rig.job(job_id).attempts == 2)
    rig.open_gate(job_id)
    assert rig.result(job_id).pid == second.compute().pid


def test_a_frozen_worker_that_wakes_cannot_end_a_job_given_to_another(rig):
    first = rig.start_worker(worker_lease=LEASE)
    job_id = rig.start("gated")
    stale = first.compute()
    first.suspend()
    stale.suspend()
    current = rig.start_worker(worker_lease=LEASE).compute()
    until(lambda: rig.job(job_id).attempts == 2)
    current.suspend()
    rig.open_gate(job_id)
    stale.resume()
    first.resume()
    until(lambda: first.logged(f"{job_id}: attempt 1"))
    assert (rig.job(job_id).status, rig.results(job_id)) == ("running", [])
    current.resume()
    assert rig.result(job_id).pid == current.pid


def test_a_worker_frozen_inside_its_transaction_does_not_hold_the_job(rig):
    first = rig.start_worker(worker_lease=LEASE)
    job_id = rig.start("frozen_once_while_writing")
    second = rig.start_worker(worker_lease=LEASE)
    rig.ended(job_id)
    first.compute().resume()
    first.resume()
    until(lambda: first.logged(f"{job_id}: attempt 1"))
    assert rig.result(job_id).pid == second.compute().pid


def test_jobs_that_redis_lost_or_never_got_run_in_their_order(rig):
    jobs = [rig.submit("quick"), rig.submit("quick", enqueue=False), rig.submit("quick")]
    rig.redis.flushdb()
    rig.start_worker()
    starts = [rig.ended(job_id).started_at for job_id in jobs]
    assert starts == sorted(starts)


def test_two_workers_end_each_job_once(rig):
    for worker in [rig.start_worker(), rig.start_worker()]:
        worker.compute()
    jobs = [rig.submit("quick") for _ in range(40)]
    for job_id in jobs:
        queue.push(queue.job_queue(rig.redis), job_id)
    for job_id in jobs:
        rig.result(job_id)
        assert rig.job(job_id).attempts == 1


@pytest.fixture(scope="module")
def own_servers(tmp_path_factory):
    """A worker on servers that no other module uses, so that tests may stop them."""
    folder = tmp_path_factory.mktemp("outages")
    with run_servers(folder) as servers:
        rig = Rig(
            Settings(
                database_url=servers.database_url, redis_url=servers.redis_url, data_dir=folder
            )
        )
        try:
            db.migrate(rig.engine)
            yield rig, rig.start_worker(worker_lease=LEASE), *servers.children
        finally:
            rig.close()


def test_jobs_run_while_redis_is_down_and_after_it_returns(own_servers):
    rig, worker, _, valkey = own_servers
    before = rig.next_pid()
    valkey.process.terminate()
    valkey.process.wait()
    assert rig.next_pid() == before
    valkey.start()
    until(lambda: worker.logged("Redis is back"))
    assert rig.next_pid() == before


def test_a_running_job_keeps_its_attempt_through_a_postgres_outage(own_servers):
    rig, worker, postgres, _ = own_servers
    job_id = rig.start("gated")
    postgres.process.send_signal(signal.SIGINT)
    postgres.process.wait()
    time.sleep(LEASE)
    postgres.start()
    until(lambda: worker.logged("Postgres is back") and _answers(rig))
    until(lambda: rig.sql("SELECT 1 FROM jobs WHERE lease_expires_at > now()"))
    rig.open_gate(job_id)
    rig.result(job_id)
    assert rig.job(job_id).attempts == 1


def test_a_result_that_postgres_was_down_for_is_computed_again(own_servers):
    rig, worker, postgres, _ = own_servers
    job_id = rig.start("gated")
    postgres.process.send_signal(signal.SIGINT)
    postgres.process.wait()
    rig.open_gate(job_id)
    until(lambda: worker.logged(f"{job_id}: attempt 1 lost"))
    postgres.start()
    until(lambda: _answers(rig))
    rig.result(job_id)
    assert rig.job(job_id).attempts == 2


def test_a_waiting_poll_outlasts_a_postgres_restart(own_servers):
    rig, _, postgres, _ = own_servers
    job_id = rig.start("gated")
    with TestClient(create_app(rig.settings)) as api, ThreadPoolExecutor() as pool:
        postgres.process.send_signal(signal.SIGINT)
        postgres.process.wait()
        poll = pool.submit(api.get, f"/jobs/{job_id}?wait=60")
        assert api.get(f"/jobs/{job_id}").status_code == 503
        postgres.start()
        until(lambda: _answers(rig))
        rig.open_gate(job_id)
        assert poll.result().json()["status"] == "succeeded"


def _answers(rig):
    try:
        return rig.sql("SELECT 1")
    except OperationalError:
        return False
