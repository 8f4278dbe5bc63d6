"""Workers that are stopped, killed or frozen."""

import signal
import sys
import time

import pytest

from app.jobs import queue
from tests.support.waiting import is_gone, until
from tests.support.workers import START, open_rig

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
        ({"worker_memory_limit": "1MiB"}, "It takes"),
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


def test_warm_ups_that_crash_or_freeze_are_replaced(rig):
    for number, fault in enumerate(["crash", "freeze", "linger", "crash"]):
        (rig.settings.data_dir / f"warm-up.{number}.{fault}").touch()
    hasty = "from app.ops.embedded import backoff; backoff.FIRST_SECONDS = 0.01; "
    worker = rig.start_worker(hasty + START, device="auto", worker_lease=1)
    job_id = rig.submit("quick")
    rig.result(job_id)
    assert rig.job(job_id).attempts == 1
    assert worker.log.read_text().count("A warm-up failed") == 4
    for words in ("Segmentation fault", "frozen for 2 s", "its worker ended it", "uses the CPU"):
        assert worker.logged(words)
    assert not worker.logged("memory")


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


def test_slow_storing_outlasts_the_time_limit_the_lease_and_a_drain(rig):
    worker = rig.start_worker(job_timeout=0.5, worker_lease=LEASE, worker_drain_timeout=0)
    job_id = rig.start("gated_while_writing")
    worker.terminate()
    time.sleep(1.5 * LEASE)
    rig.open_gate(job_id)
    rig.result(job_id)
    assert (rig.job(job_id).attempts, worker.wait(60)) == (1, 0)


def test_a_killed_worker_loses_neither_its_running_job_nor_its_paused_one(rig):
    first = rig.start_worker(worker_lease=LEASE)
    jobs = [rig.start("gated", priority="background"), rig.start("gated")]
    compute = first.compute()
    first.kill()
    until(lambda: is_gone(compute))
    second = rig.start_worker(worker_lease=LEASE)
    for job_id in jobs:
        rig.open_gate(job_id)
    assert {rig.result(job_id).pid for job_id in jobs} == {second.compute().pid}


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


@pytest.mark.parametrize("kind", ["frozen_once_while_writing", "frozen_once_before_commit"])
def test_a_worker_frozen_inside_its_transaction_does_not_hold_the_job(rig, kind):
    first = rig.start_worker(worker_lease=LEASE)
    job_id = rig.start(kind)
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
