"""Jobs under random kills of every process, checked against a calm run of the same seeds."""

import argparse
import hashlib
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import httpx
import psutil
from arch.data import nasdaq, sp500

from app.ops.embedded.processes import Child
from benchmarks.fleet import Fleet, run_fleet, upload

SERIES = {"NASDAQ": nasdaq.load()["Adj Close"], "SP500": sp500.load()["Adj Close"]}
CLIENTS = 24
PATIENCE = 600
# Of POSTs whose answer the client throws away, and sends again.
LOST_REPLIES = 0.05

# The database's own record of each change of status, which rolls back with it.
AUDIT = """
    CREATE TABLE changes (job_id uuid, priority text, status text, at timestamptz);
    CREATE FUNCTION note_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        INSERT INTO changes VALUES (NEW.id, NEW.priority, NEW.status, clock_timestamp());
        RETURN NULL;
    END $$;
    CREATE TRIGGER note_change AFTER UPDATE OF status ON jobs
    FOR EACH ROW EXECUTE FUNCTION note_change()
"""
COUNTS = {
    "requests": "SELECT count(*) FROM jobs WHERE parent_id IS NULL",
    "run again": "SELECT count(*) FROM jobs WHERE attempts > 1",
    "not ended exactly once": """
        SELECT count(*) FROM jobs LEFT JOIN (
            SELECT job_id AS id, count(*) AS endings FROM changes
            WHERE status NOT IN ('queued', 'running') GROUP BY job_id
        ) AS ended USING (id) WHERE endings IS DISTINCT FROM 1 OR finished_at IS NULL
    """,
    "half stored": """
        SELECT count(*) FROM forecast_members
        JOIN forecasts ON forecasts.id = forecast_id JOIN jobs ON jobs.id = job_id
        LEFT JOIN forecast_results USING (forecast_id, member)
        WHERE (status = 'succeeded') <> (computed_at IS NOT NULL)
    """,
    "longest gap": """
        SELECT coalesce(extract(epoch FROM max(gap)), 0) FROM (
            SELECT at - lag(at) OVER (PARTITION BY job_id ORDER BY at) AS gap FROM changes
            WHERE status = 'running' AND priority = 'interactive'
        ) AS starts
    """,
}


@dataclass
class Outcome:
    job_id: str
    # Of each part of the result that succeeded, and the stated cause of each that did not.
    digests: dict[str, str] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)


def request_for(seed: int) -> tuple[str, dict[str, Any]]:
    """Of each twenty: a batch, a comparison, a joint forecast and seventeen single ones."""
    body = {"horizon": 20, "n_paths": 200, "seed": seed}
    both, scored = {"series_ids": list(SERIES)}, body | {"backtest_origins": 3}
    return {
        0: ("/batches", scored | both),
        1: ("/backtests", body | both | {"origins": 40}),
        2: ("/forecasts", scored | both),
    }.get(seed % 20, ("/forecasts", scored | {"series_id": list(SERIES)[seed % 2]}))


def insist(client: httpx.Client, method: str, url: str, **options: Any) -> httpx.Response:
    """Only a broken connection and 503 are allowed along the way."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if (answer := client.request(method, url, **options)).status_code != 503:
                return answer.raise_for_status()
        time.sleep(0.5)
    raise TimeoutError(f"{method} {url}")


def see_through(fleet: Fleet, seed: int) -> Outcome:
    route, body = request_for(seed)
    with fleet.client() as client:
        get = partial(insist, client, "GET")
        post = partial(insist, client, "POST", route, json=body)
        accepted = post(headers={"Idempotency-Key": str(seed)}).json()
        if random.Random(seed).random() < LOST_REPLIES:
            assert post(headers={"Idempotency-Key": str(seed)}).json() == accepted
        deadline = time.monotonic() + PATIENCE
        while not (job := get(f"/jobs/{accepted['job_id']}?wait=30").json())["finished_at"]:
            assert time.monotonic() < deadline, f"This job never ended: {job}"
        parts = {"job": job}
        if route == "/batches":
            items = get(f"/batches/{accepted['batch_id']}/items").json()
            parts = {item["name"]: get(f"/jobs/{item['job_id']}").json() for item in items}
        outcome = Outcome(job["id"])
        for name, part in parts.items():
            if not (url := part["result_url"]):
                outcome.failures.append(part["error"])
                continue
            if route == "/backtests":
                whole = repr(get(url).json()["scores"]).encode()
            else:
                tables = ("bands", "calibration", "paths?format=parquet")
                whole = b"".join(get(f"{url}/{table}").content for table in tables)
            outcome.digests[name] = hashlib.sha256(whole).hexdigest()
        return outcome


def kill_one(fleet: Fleet, rng: random.Random) -> str:
    worker = rng.choice(fleet.workers)
    # What to kill, and whether one of its children takes the signal instead.
    victims: dict[str, tuple[Child, bool]] = {
        "worker": (worker, False),
        "compute process": (worker, True),
        "API": (fleet.api, False),
        "Redis": (fleet.valkey, False),
        "Postgres": (fleet.postgres, False),
        "Postgres backend": (fleet.postgres, True),
    }
    (name,) = rng.choices(list(victims), [3, 3, 2, 2, 1, 1])
    child, indirect = victims[name]
    with suppress(psutil.NoSuchProcess, IndexError):
        process = psutil.Process(child.process.pid)
        (rng.choice(process.children()) if indirect else process).kill()
        return name
    return "none there"


def run(
    count: int, kill_count: int, rng: random.Random
) -> tuple[list[Outcome], dict[str, Any], Counter[str]]:
    kills: Counter[str] = Counter()
    with run_fleet() as fleet, ThreadPoolExecutor(CLIENTS) as pool:
        fleet.add_worker()
        with fleet.client() as client:
            for name, prices in SERIES.items():
                upload(client, name, prices)
        with fleet.engine.begin() as connection:
            connection.exec_driver_sql(AUDIT)
        futures = [pool.submit(see_through, fleet, seed) for seed in range(count)]
        # Timed by progress, so that a slow machine has as many kills. The last clients end in
        # peace, so that Postgres is up for the count.
        due = sorted(rng.randrange(count - 2 * CLIENTS) for _ in range(kill_count))
        while (ended := sum(future.done() for future in futures)) < count:
            if due and ended > due[0]:
                kills[kill_one(fleet, rng)] += 1
                del due[0]
            time.sleep(0.2)
            for child in (fleet.postgres, fleet.valkey, fleet.api, *fleet.workers):
                if child.process.poll() is not None:
                    child.start()
        with fleet.engine.connect() as connection:
            counts = {
                name: connection.exec_driver_sql(sql).scalar() for name, sql in COUNTS.items()
            }
        return [future.result() for future in futures], counts, kills


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = random.Random(options.seed)
    calm, _, _ = run(options.jobs, 0, rng)
    assert not any(outcome.failures for outcome in calm)
    shaken, counts, kills = run(options.jobs, options.kills, rng)
    failures = [cause for outcome in shaken for cause in outcome.failures]
    pairs = zip(shaken, calm, strict=True)
    faults = {
        "lost": options.jobs - len({outcome.job_id for outcome in shaken}),
        "doubled": counts["requests"] - options.jobs,
        "not ended exactly once": counts["not ended exactly once"],
        "half stored": counts["half stored"],
        "unlike the calm run": sum(not a.digests.items() <= b.digests.items() for a, b in pairs),
        "failed without a cause": sum(not cause for cause in failures),
    }
    print(f"Kills: {kills.total()}, {dict(kills)}")
    print(f"{options.jobs} requests. {counts['run again']} jobs ran again; {len(failures)} failed.")
    for cause, times in Counter(failures).items():
        print(f"  {times} x {cause}")
    print(f"Longest time between two starts of a forecast: {counts['longest gap']:.1f} s")
    print(f"Faults: {faults}")
    sys.exit(any(faults.values()))


if __name__ == "__main__":
    main()
