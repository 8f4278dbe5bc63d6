"""A real `volt api` that is killed or stopped at the worst moment."""

import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import httpx
import pytest

from tests.support.commands import VOLT, started, upload
from tests.support.waiting import until
from tests.support.workers import START_REAL, open_rig

REQUEST = {
    "json": {"series_id": "KEPT", "horizon": 5, "backtest_origins": 0},
    "headers": {"Idempotency-Key": "once"},
}


@pytest.fixture
def rig(make_settings):
    with open_rig(make_settings) as rig:
        yield rig


def api(rig, redis_url=None):
    return started(
        [VOLT, "api", "--port", 0],
        rig.settings.data_dir,
        VOLT_DATABASE_URL=rig.settings.database_url,
        VOLT_REDIS_URL=redis_url or rig.settings.redis_url,
    )


def test_a_kill_between_commit_and_enqueue_neither_loses_nor_doubles_the_job(rig):
    rig.start_worker(START_REAL)
    with (
        socket.create_server(("127.0.0.1", 0)) as mute_redis,
        api(rig, f"redis://127.0.0.1:{mute_redis.getsockname()[1]}") as doomed,
        api(rig) as spare,
        doomed.client() as client,
        ThreadPoolExecutor() as pool,
    ):
        upload(client, "KEPT")
        post = pool.submit(client.post, "/forecasts", **REQUEST)
        ((job_id,),) = until(lambda: rig.sql("SELECT id FROM jobs"))
        doomed.kill()
        assert isinstance(post.exception(), httpx.TransportError)
        job = rig.ended(job_id)
        assert (job.status, job.attempts) == ("succeeded", 1)
        with spare.client() as client:
            retried = client.post("/forecasts", **REQUEST)
            assert (retried.status_code, retried.json()["job_id"]) == (202, str(job_id))
            assert len(client.get(f"{job.result_url}/bands").json()) == 5
    assert rig.sql("SELECT id FROM jobs") == [(job_id,)]


def test_sigterm_answers_every_waiting_poll_with_its_job(rig):
    job_id = rig.submit("quick")
    with api(rig) as server, server.client() as client:
        polls = [HTTPConnection("127.0.0.1", client.base_url.port, timeout=30) for _ in range(50)]
        for poll in polls:
            poll.request("GET", f"/jobs/{job_id}?wait=60")
        # Requests are read in the order of arrival, so by this answer all the polls are in.
        client.get(f"/jobs/{job_id}").raise_for_status()
        server.terminate()
        for poll in polls:
            answer = poll.getresponse()
            assert (answer.status, b'"status":"queued"' in answer.read()) == (200, True)
            poll.close()
        assert server.wait(60) in (0, -signal.SIGTERM)
    assert "Traceback" not in server.log.read_text()
