"""Interactive jobs ahead of background ones, with real workers."""

import signal
import time

import pytest

from tests.support.api import ended, get, prices, run_forecast, upload
from tests.support.proxy import serve_with_worker
from tests.support.waiting import until
from tests.support.workers import open_rig
from worker.settings import MAX_PAUSED

BACKGROUND = {"priority": "background"}


@pytest.fixture(scope="module")
def shared(make_settings):
    """One worker, which never owes the background a turn."""
    with open_rig(make_settings) as rig:
        rig.start_worker(worker_background_wait=3600, worker_max_attempts=1)
        yield rig


@pytest.fixture
def rig(make_settings):
    with open_rig(make_settings) as rig:
        yield rig


def test_interactive_jobs_pass_queued_background_ones(shared):
    blocker = shared.start("gated")
    behind = [shared.submit("quick", **BACKGROUND) for _ in range(3)]
    ahead = [shared.submit("quick") for _ in range(3)]
    shared.open_gate(blocker)
    starts = [shared.ended(job_id).started_at for job_id in ahead + behind]
    assert starts == sorted(starts)


def test_a_running_background_job_gives_way_and_then_goes_on(shared):
    long = shared.start("gated", **BACKGROUND)
    pids = {shared.next_pid(), shared.next_pid()}
    assert shared.ended(shared.submit("buggy")).status == "failed"
    shared.cancel(shared.start("gated"))
    shared.open_gate(long)
    assert pids == {shared.result(long).pid}
    assert shared.job(long).attempts == 1


@pytest.mark.parametrize("kind", ["fitting", "fetching", "gated_while_writing"])
def test_a_background_job_gives_way_wherever_it_is(shared, kind):
    long = shared.start(kind, **BACKGROUND)
    pid = shared.next_pid()
    shared.open_gate(long)
    assert (shared.result(long).pid, shared.job(long).attempts) == (pid, 1)


@pytest.mark.parametrize("priority", ["interactive", "background"])
def test_one_key_does_not_wait_for_the_flood_of_another(shared, priority):
    blocker = shared.start("gated")
    flood = [shared.submit("quick", priority=priority, caller="a", seconds=1) for _ in range(6)]
    other = [shared.submit("quick", priority=priority, caller="b", seconds=0.4) for _ in range(4)]
    shared.open_gate(blocker)
    served = sorted(flood + other, key=lambda job_id: shared.ended(job_id).started_at)
    assert served == [flood[0], *other[:2], flood[1], *other[2:], *flood[2:]]


def test_jobs_that_outrun_their_estimates_block_nothing_and_all_finish(rig):
    rig.start_worker(worker_time_slice=0.1)
    large = rig.start("gated", **BACKGROUND)
    overruns = [rig.start(kind) for kind in ("fitting", "fetching", "gated")]
    waiting = rig.submit("quick", **BACKGROUND)
    rig.next_pid()
    rig.result(rig.submit("forecast", **BACKGROUND))
    for job_id in (*overruns, large):
        assert rig.job(waiting).status == "queued"
        rig.open_gate(job_id)
        rig.result(job_id)
        assert rig.job(job_id).attempts == 1
    rig.result(waiting)


def test_a_worker_holds_only_so_many_paused_jobs(rig):
    jobs = [rig.submit("gated") for _ in range(MAX_PAUSED + 1)]
    last = rig.submit("quick")
    rig.start_worker(worker_time_slice=0.1)
    until(lambda: rig.job(jobs[-1]).started_at)
    time.sleep(0.75)
    assert rig.job(last).status == "queued"
    for job_id in jobs:
        rig.open_gate(job_id)
    assert len({rig.result(job_id).pid for job_id in (*jobs, last)}) == 1


def test_an_interactive_job_is_not_paused_within_its_slice(shared):
    first, second = shared.start("gated"), shared.submit("quick")
    time.sleep(0.75)
    assert shared.job(second).status == "queued"
    shared.open_gate(first)
    assert shared.result(first).pid == shared.result(second).pid


def test_a_paused_job_can_be_cancelled_alone(shared):
    before = shared.next_pid()
    long, short = shared.start("gated", **BACKGROUND), shared.start("gated")
    shared.cancel(long)
    shared.open_gate(short)
    assert shared.result(short).pid == shared.result(shared.submit("quick", **BACKGROUND)).pid
    assert (shared.results(long), shared.next_pid()) == ([], before)


def test_a_crash_costs_the_paused_job_no_attempt(shared):
    long = shared.start("gated", **BACKGROUND)
    assert shared.ended(shared.submit("segfault")).status == "failed"
    shared.open_gate(long)
    shared.result(long)
    assert (shared.job(long).attempts, shared.job(long).lost_attempts) == (2, 0)


def test_a_paused_job_keeps_its_lease_and_its_clock_stops(rig):
    rig.start_worker(worker_lease=2, job_timeout=4, worker_background_wait=3600)
    long = rig.start("gated", **BACKGROUND)
    shorts = [rig.submit("slow") for _ in range(45)]
    rig.result(shorts[-1])
    rig.open_gate(long)
    rig.result(long)
    assert rig.job(long).attempts == 1


def test_a_drain_hands_back_both_jobs(rig):
    worker = rig.start_worker(worker_drain_timeout=0.1)
    jobs = [rig.start("gated", **BACKGROUND), rig.start("gated")]
    worker.send_signal(signal.SIGTERM)
    assert worker.wait(60) == 0
    assert [(rig.job(each).status, rig.job(each).lost_attempts) for each in jobs] == [
        ("queued", 0)
    ] * 2


def test_a_stream_of_interactive_jobs_starves_neither_a_queued_job_nor_a_paused_one(rig):
    queued = rig.submit("quick", **BACKGROUND)
    paused = rig.submit("gated", **BACKGROUND)
    stream = [rig.submit("slow") for _ in range(300)]
    rig.start_worker(worker_background_wait=0.5)
    assert rig.ended(queued).started_at > rig.job(stream[0]).finished_at
    started = until(lambda: rig.job(paused).started_at)
    until(lambda: rig.sql("SELECT 1 FROM jobs WHERE started_at > :then", then=started))
    rig.open_gate(paused)
    rig.result(paused)
    assert rig.job(stream[-1]).status == "queued"


@pytest.fixture
def client(make_settings):
    with make_settings() as settings, serve_with_worker(settings) as client:
        yield client


def test_a_real_backtest_gives_way_to_forecasts_with_its_result_unchanged(client):
    name = "LONG"
    upload(client, name, prices(1500))
    body = {"series_ids": [name], "horizon": 20, "origins": 120, "stride": 5, "seed": 1}
    body |= {"models": ["auto"], "n_paths": 20_000}

    def backtest(meanwhile):
        job_url = client.post("/backtests", json=body).raise_for_status().headers["Location"]
        until(lambda: get(client, job_url)["progress"] > 0)
        passed = meanwhile()
        job = ended(client, job_url)
        assert (job["status"], job["attempts"]) == ("succeeded", 1)
        return get(client, job["result_url"])["scores"], job, passed

    def forecast():
        return get(client, f"/jobs/{get(client, run_forecast(client, series_id=name))['job_id']}")

    alone, _, _ = backtest(lambda: None)
    interrupted, job, passed = backtest(forecast)
    assert job["started_at"] < passed["started_at"] < passed["finished_at"] < job["finished_at"]
    assert interrupted == alone
