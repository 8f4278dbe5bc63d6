"""A worker whose Postgres or Redis goes away."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from fastapi.testclient import TestClient
from redis import RedisError
from sqlalchemy.exc import OperationalError

from app import db
from app.api import create_app
from app.jobs import queue
from app.ops.embedded.servers import run_servers
from app.ops.embedded.supervisor import Supervisor
from app.settings import Settings
from tests.support.waiting import until
from tests.support.workers import Rig

LEASE = 2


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


def test_a_killed_redis_comes_back_empty_and_its_queue_is_rebuilt(own_servers):
    rig, _, _, valkey = own_servers
    running, waiting = rig.start("gated"), [rig.submit("quick") for _ in range(3)]
    valkey.process.kill()
    valkey.process.wait()
    valkey.start()
    until(lambda: _queued_ids(rig) == list(map(str, waiting)))
    rig.open_gate(running)
    for job_id in (running, *waiting):
        rig.result(job_id)
        assert rig.job(job_id).attempts == 1


def test_a_killed_postgres_keeps_accepted_jobs_and_no_half_result(own_servers):
    rig, _, postgres, _ = own_servers
    paused = rig.start("gated", priority="background")
    jobs = [paused, rig.start("gated_while_writing"), rig.submit("quick")]
    postgres.process.kill()
    postgres.process.wait()
    supervisor = Supervisor([postgres])
    until(lambda: supervisor.check() or (postgres.process.poll() is None and _answers(rig)))
    for job_id in jobs:
        rig.open_gate(job_id)
    for job_id in jobs:
        rig.result(job_id)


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
    with (
        TestClient(
            create_app(rig.settings), base_url="http://localhost", client=("127.0.0.1", 1)
        ) as api,
        ThreadPoolExecutor() as pool,
    ):
        # An API that has never read its keys lets nobody in.
        api.get(f"/jobs/{job_id}").raise_for_status()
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


def _queued_ids(rig):
    with suppress(RedisError):
        return queue.job_queue(rig.redis).get_job_ids()
