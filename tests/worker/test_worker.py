"""One real worker, and tasks that succeed, fail, hang and crash."""

import json
import subprocess
import sys

import pytest
from rq import Worker

from app.jobs import queue
from tests.support.waiting import is_gone, until
from tests.support.workers import open_rig


@pytest.fixture(scope="module")
def rig(make_settings):
    with open_rig(make_settings) as rig:
        rig.start_worker(worker_max_attempts=2, worker_memory_limit="400MiB")
        yield rig


def test_jobs_run_in_one_warm_process_that_is_not_the_worker(rig):
    assert rig.next_pid() == rig.next_pid() == rig.workers[0].compute().pid


def test_success_records_its_times(rig):
    job = rig.ended(rig.submit("quick"))
    assert job.created_at <= job.started_at <= job.finished_at
    assert (job.attempts, job.lease_expires_at) == (1, None)


def test_an_id_enqueued_twice_runs_once_and_leaves_nothing_in_redis(rig):
    job_id = rig.submit("quick")
    queue.push(queue.job_queue(rig.redis), job_id)
    rig.next_pid()
    rig.result(job_id)
    assert rig.job(job_id).attempts == 1
    until(lambda: not rig.redis.keys("rq:job:*"))


def test_a_message_that_is_no_id_is_dropped(rig):
    before = rig.next_pid()
    rig.redis.rpush(queue.job_queue(rig.redis).key, b"\xff", "nonsense")
    assert rig.next_pid() == before


def test_rq_lists_the_worker(rig):
    (listed,) = until(lambda: Worker.all(connection=rig.redis))
    assert listed.pid == rig.workers[0].pid


def test_numerical_libraries_get_one_thread(rig):
    assert json.loads(rig.result(rig.submit("threads")).note) == ["1"] * 3


@pytest.mark.parametrize(
    ("kind", "error"),
    [
        ("refused", "Too short ?. Add data."),
        ("buggy", "Internal error (KeyError). The worker's log has the traceback."),
        ("buggy_while_writing", "Internal error (DataError)."),
        ("greedy", "The job ran out of memory."),
        ("from_the_future", "The worker cannot run 'from_the_future' jobs."),
    ],
)
def test_a_failure_is_stated_stores_nothing_and_keeps_the_process(rig, kind, error):
    before = rig.next_pid()
    job = rig.ended(rig.submit(kind))
    assert (job.status, job.attempts) == ("failed", 1)
    assert job.error.startswith(error)
    assert rig.results(job.id) == []
    assert rig.next_pid() == before


def test_progress_shows_and_a_cancel_keeps_the_process_warm(rig):
    before = rig.next_pid()
    job_id = rig.start("gated")
    until(lambda: rig.job(job_id).progress == 0.5)
    rig.cancel(job_id)
    assert rig.next_pid() == before
    assert (rig.job(job_id).status, rig.results(job_id)) == ("cancelled", [])


def test_a_job_that_finishes_computing_after_its_cancel_stores_nothing(rig):
    job_id = rig.start("gated")
    rig.cancel(job_id)
    rig.open_gate(job_id)
    rig.next_pid()
    assert (rig.job(job_id).status, rig.results(job_id)) == ("cancelled", [])


def test_a_job_cancelled_in_the_queue_never_starts(rig):
    blocker = rig.start("gated")
    job_id = rig.submit("quick")
    rig.cancel(job_id)
    rig.open_gate(blocker)
    rig.next_pid()
    assert (rig.job(job_id).status, rig.job(job_id).attempts) == ("cancelled", 0)


def test_deleting_a_running_job_stops_it(rig):
    before = rig.next_pid()
    rig.sql("DELETE FROM jobs WHERE id = :id", id=rig.start("gated"))
    assert rig.next_pid() == before


def test_cancel_stops_native_code(rig):
    job_id = rig.start("native")
    compute = rig.workers[0].compute()
    rig.cancel(job_id)
    assert rig.next_pid() != compute.pid
    assert is_gone(compute)
    assert rig.job(job_id).status == "cancelled"


@pytest.mark.parametrize(("kind", "cause"), [("segfault", "Segmentation"), ("killed", "memory")])
def test_a_job_that_always_crashes_fails_with_the_cause(rig, kind, cause):
    job = rig.ended(rig.submit(kind))
    assert (job.status, job.attempts) == ("failed", 2)
    assert cause in job.error


def test_a_job_that_outgrows_the_memory_limit_fails_and_the_next_one_runs(rig):
    before = rig.next_pid()
    job = rig.ended(rig.submit("swelling"))
    assert (job.status, job.attempts) == ("failed", 1)
    assert "memory limit of 400 MiB" in job.error
    assert rig.next_pid() != before


def test_a_job_that_fits_only_without_the_paused_one_is_run_alone(rig):
    long = rig.start("large_and_gated", priority="background")
    short = rig.submit("large_and_gated")
    until(lambda: rig.job(short).attempts == 2)
    for job_id in (short, long):
        rig.open_gate(job_id)
        rig.result(job_id)
    assert rig.job(long).lost_attempts == 0


def test_a_job_can_be_cancelled_while_it_stores_its_result(rig):
    job_id = rig.start("gated_while_writing")
    rig.cancel(job_id)
    rig.open_gate(job_id)
    rig.next_pid()
    assert (rig.job(job_id).status, rig.results(job_id)) == ("cancelled", [])


def test_a_process_that_is_slow_to_report_its_success_is_left_alone(rig):
    before = rig.next_pid()
    job_id = rig.submit("slow_after_commit")
    assert rig.result(job_id).pid == rig.next_pid() == before
    assert rig.workers[0].logged(f"{job_id}: attempt 1 finished")


def test_a_crash_while_writing_leaves_no_half_result(rig):
    job_id = rig.submit("killed_once_while_writing")
    rig.result(job_id)
    assert rig.job(job_id).attempts == 2


def test_an_idle_process_that_dies_costs_no_attempt(rig):
    rig.next_pid()
    compute = rig.workers[0].compute()
    compute.kill()
    until(lambda: is_gone(compute) and not compute.is_running())
    job = rig.ended(rig.submit("quick"))
    assert (job.status, job.attempts) == ("succeeded", 1)


def test_the_worker_itself_loads_no_numerical_runtime():
    code = "import sys, worker.main; print({'torch', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
