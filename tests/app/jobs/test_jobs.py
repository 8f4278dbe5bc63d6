"""The job routes, on real servers and with no worker, so that the tests end jobs themselves."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from anyio import to_thread
from fastapi.testclient import TestClient

from app.api import create_app
from app.jobs import queue
from app.jobs.endings import Endings
from tests.support.waiting import until
from tests.support.workers import open_rig
from worker.attempts import Attempts
from worker.settings import WorkerSettings

LISTENERS = """
    SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN%'
"""
# Far longer than a wake-up takes, and far shorter than the waits that it cuts short.
PATIENCE = 20


@pytest.fixture(scope="module")
def rig(make_settings):
    with open_rig(make_settings) as rig:
        yield rig


@pytest.fixture(scope="module")
def api(rig):
    with TestClient(
        create_app(rig.settings), base_url="http://localhost", client=("127.0.0.1", 1)
    ) as client:
        until(lambda: rig.sql(LISTENERS))
        yield client


@pytest.fixture
def attempts(rig):
    return Attempts(rig.engine, WorkerSettings())


@pytest.fixture
def no_polling(monkeypatch):
    monkeypatch.setattr(Endings, "poll_interval", 600)


def asleep(api, job_id):
    events = list(api.app.state.job_endings._watchers.get(str(job_id), ()))
    return sum(bool(event._waiters) for event in events)


@pytest.fixture
def wait_for(api):
    """Start `count` waiting polls, and return their futures once all of them sleep."""

    def start(job_id, count=1):
        polls = [pool.submit(api.get, f"/jobs/{job_id}?wait=60") for _ in range(count)]
        until(lambda: asleep(api, job_id) == count)
        return polls

    with ThreadPoolExecutor(100) as pool:
        yield start


@pytest.fixture
def claim(rig, attempts):
    def claim(job_id):
        rig.sql("DELETE FROM jobs WHERE status = 'queued' AND id <> :id", id=job_id)
        return attempts.claim("interactive")

    return claim


def test_a_job_shows_each_state_and_links_to_its_result_at_the_end(api, rig, attempts, claim):
    job_id = rig.submit("quick")

    def state():
        job = api.get(f"/jobs/{job_id}").json()
        return job["status"], job["progress"], job["error"], job["result_url"]

    assert state() == ("queued", 0, None, None)
    attempt = claim(job_id)
    attempts.renew(attempt, 0.25)
    assert state() == ("running", 0.25, None, None)
    attempts.succeed(attempt, lambda session: None)
    assert state() == ("succeeded", 1, None, "/results/1")


def test_a_wait_that_runs_out_answers_with_the_open_job(api, rig):
    response = api.get(f"/jobs/{rig.submit('quick')}?wait=0.05")
    assert (response.status_code, response.json()["status"]) == (200, "queued")


@pytest.mark.parametrize("status", ["succeeded", "failed", "cancelled"])
def test_every_end_wakes_a_waiting_poll(api, rig, attempts, claim, no_polling, wait_for, status):
    attempt = claim(rig.submit("quick"))
    (poll,) = wait_for(attempt.job_id)
    {
        "succeeded": lambda: attempts.succeed(attempt, lambda session: None),
        "failed": lambda: attempts.fail(attempt, "No."),
        "cancelled": lambda: api.delete(f"/jobs/{attempt.job_id}"),
    }[status]()
    assert poll.result(PATIENCE).json()["status"] == status
    assert poll.result().text == api.get(f"/jobs/{attempt.job_id}").text


def test_a_success_reaches_a_waiting_poll_without_a_query(
    rig, attempts, claim, no_polling, wait_for, monkeypatch
):
    attempt = claim(rig.submit("quick"))
    (poll,) = wait_for(attempt.job_id)
    monkeypatch.delattr("app.jobs.routes._read")
    attempts.succeed(attempt, lambda session: None)
    assert poll.result(PATIENCE).json()["result_url"] == "/results/1"


def test_a_poll_straight_after_another_waits_for_the_end(api, rig, no_polling, monkeypatch):
    monkeypatch.setattr("app.jobs.endings.PACE_SECONDS", 600)
    job_id = rig.submit("quick")
    assert api.get(f"/jobs/{job_id}").json()["status"] == "queued"
    with ThreadPoolExecutor(1) as pool:
        again = pool.submit(api.get, f"/jobs/{job_id}")
        try:
            until(lambda: asleep(api, job_id))
        finally:
            rig.cancel(job_id)
        assert again.result(PATIENCE).json()["status"] == "cancelled"


def test_deleting_the_row_wakes_a_waiting_poll(rig, no_polling, wait_for):
    job_id = rig.submit("quick")
    (poll,) = wait_for(job_id)
    rig.sql("DELETE FROM jobs WHERE id = :id", id=job_id)
    assert poll.result(PATIENCE).status_code == 404


def test_waiting_polls_hold_no_connection_and_no_thread(api, rig, no_polling, wait_for):
    job_id = rig.submit("quick")
    polls = wait_for(job_id, 100)
    assert api.app.state.engine.pool.checkedout() == 0
    assert api.portal.call(lambda: to_thread.current_default_thread_limiter().borrowed_tokens) == 0
    assert len(rig.sql(LISTENERS)) == 1
    rig.cancel(job_id)
    assert {poll.result(PATIENCE).json()["status"] for poll in polls} == {"cancelled"}
    assert not api.app.state.job_endings._watchers


def test_an_end_missed_while_disconnected_is_seen_on_reconnecting(rig, no_polling, wait_for):
    job_id = rig.submit("quick")
    (poll,) = wait_for(job_id)
    rig.sql(f"SELECT pg_terminate_backend(pid, 5000) FROM ({LISTENERS}) AS listeners")
    rig.cancel(job_id)
    assert poll.result(PATIENCE).json()["status"] == "cancelled"


def test_polling_covers_for_a_notification_that_never_comes(rig, monkeypatch, wait_for):
    monkeypatch.setattr(Endings, "poll_interval", 0.1)
    job_id = rig.submit("quick")
    (poll,) = wait_for(job_id)
    rig.sql("ALTER TABLE jobs DISABLE TRIGGER announce_job_end")
    rig.cancel(job_id)
    rig.sql("ALTER TABLE jobs ENABLE TRIGGER announce_job_end")
    assert poll.result(PATIENCE).json()["status"] == "cancelled"


def test_cancel_can_be_repeated_and_bars_a_claim(api, rig, attempts, claim):
    job_id = rig.submit("quick")
    first, second = api.delete(f"/jobs/{job_id}"), api.delete(f"/jobs/{job_id}")
    assert (first.status_code, first.json()["status"]) == (200, "cancelled")
    assert second.json() == first.json()
    assert claim(job_id) is None


def test_an_ended_job_cannot_be_cancelled_or_ended_again(api, rig, attempts, claim):
    attempt = claim(rig.submit("quick"))
    attempts.fail(attempt, "No.")
    before = api.get(f"/jobs/{attempt.job_id}").json()
    response = api.delete(f"/jobs/{attempt.job_id}")
    assert response.status_code == 409
    assert "already failed" in response.json()["detail"]
    attempts.succeed(attempt, lambda session: pytest.fail("wrote a result"))
    attempts.hand_back(attempt)
    attempts.lose(attempt, "late")
    attempts.renew(attempt, 0.9)
    assert api.get(f"/jobs/{attempt.job_id}").json() == before


def test_a_job_whose_leases_keep_lapsing_fails(api, rig, attempts, claim):
    job_id = rig.submit("quick")
    for _ in range(3):
        assert claim(job_id)
        assert job_id not in attempts.lose_lapsed()
        rig.sql("UPDATE jobs SET lease_expires_at = now() WHERE id = :id", id=job_id)
        assert job_id in attempts.lose_lapsed()
    job = api.get(f"/jobs/{job_id}").json()
    assert (job["status"], job["attempts"]) == ("failed", 3)
    assert "its worker died" in job["error"]


@pytest.mark.parametrize("method", ["GET", "DELETE"])
def test_an_unknown_job_is_a_404_at_once(api, method):
    job_id = uuid.uuid4()
    response = api.request(method, f"/jobs/{job_id}?wait=60")
    assert response.status_code == 404
    assert str(job_id) in response.json()["detail"]


@pytest.mark.parametrize("wait", ["-1", "61", "nan", "inf", "soon"])
def test_a_bad_wait_is_refused(api, wait):
    response = api.get(f"/jobs/{uuid.uuid4()}?wait={wait}")
    assert response.status_code == 422
    assert response.json()["detail"].startswith("wait:")


def test_the_queue_holds_the_id_as_json(rig):
    job_id = rig.submit("quick")
    assert queue.job_queue(rig.redis).fetch_job(str(job_id)).data == b'["volt.job", null, [], {}]'


def test_the_list_is_newest_first_paged_and_filtered(api, rig):
    rig.sql("DELETE FROM jobs")
    old, middle, new = (str(rig.submit("quick")) for _ in range(3))
    api.delete(f"/jobs/{middle}")

    def ids(response):
        return [job["id"] for job in response.json()]

    first = api.get("/jobs?limit=2")
    assert (ids(first), first.headers["X-Total-Count"]) == ([new, middle], "3")
    assert ids(api.get(first.links["next"]["url"])) == [old]
    assert ids(api.get("/jobs?status=queued")) == [new, old]
