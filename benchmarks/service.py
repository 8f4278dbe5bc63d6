"""The speed of the whole service, on real processes. Prints the table in docs/scaling.md."""

import argparse
import itertools
import signal
import statistics
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import httpx
import psutil
from arch.data import nasdaq

from app.ops.embedded.processes import Child
from benchmarks.copies import copy_forecast
from benchmarks.fleet import Fleet, result_url, run_fleet, submit, upload
from benchmarks.measuring import seconds
from benchmarks.speed import HISTORY, HORIZON, PATHS, arch_paths

PRICES = nasdaq.load()["Adj Close"]
SKIP: dict[str, object] = {"backtest_origins": 0}
PLAIN = {"series_id": "LONG", "horizon": HORIZON, "n_paths": PATHS, **SKIP}
LATENCIES = {
    "on a new series": 8,
    "after one more close": 2.5,
    "with no backtest": 1,
    "with no backtest and no `wait`": 1,
}
SERIES = 5000
POLLERS, READERS = 200, 50
FEW, MANY = 1000, 10_000


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def medians(rounds: Sequence[Sequence[Callable[[], object]]]) -> list[float]:
    """Of each contender's seconds. They take turns, so that a busy moment slows them alike."""
    times = [[seconds(work) for work in contenders] for contenders in rounds]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def read(client: httpx.Client, url: str) -> None:
    assert len(client.get(url).raise_for_status().json()) == HORIZON


def forecast(client: httpx.Client, body: dict[str, object]) -> None:
    read(client, f"{result_url(client, submit(client, body))}/bands")


def forecast_by_polling(client: httpx.Client, body: dict[str, object]) -> None:
    job_url = submit(client, body)
    while not (job := client.get(job_url).raise_for_status().json())["finished_at"]:
        pass
    read(client, f"{job['result_url']}/bands")


@contextmanager
def suspended(*workers: Child) -> Iterator[None]:
    for worker in workers:
        worker.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for worker in workers:
            worker.process.send_signal(signal.SIGCONT)


def latency(client: httpx.Client) -> None:
    """Each series is new, then has one more close, and is then forecast with no backtest."""
    rounds = []
    for end in range(len(PRICES) - 13 * 13, len(PRICES), 13):
        name = f"N{end}"
        upload(client, name, PRICES.iloc[:end])
        peer = partial(arch_paths, PRICES.iloc[end - HISTORY : end])
        took = [seconds(peer), seconds(partial(forecast, client, {"ticker": name}))]
        upload(client, name, PRICES.iloc[end : end + 1])
        took += [
            seconds(partial(forecast, client, {"ticker": name, **each})) for each in ({}, SKIP)
        ]
        took.append(seconds(partial(forecast_by_polling, client, {"ticker": name, **SKIP})))
        rounds.append(took)
    arch, *ours = (statistics.median(column) for column in zip(*rounds[1:], strict=True))
    for (measure, most), own in zip(LATENCIES.items(), ours, strict=True):
        figures = f"{1000 * own:.1f} ms; arch in process {1000 * arch:.1f} ms"
        row(f"POST to bands, {measure}", figures, f"{own / arch:.2f}", f"at most {most}")


def capacity(client: httpx.Client) -> None:
    """From one worker's time over a batch with the defaults."""
    ends = {f"B{number}": len(PRICES) - 1 - 4 * number for number in range(16)}

    def batch() -> None:
        accepted = client.post("/batches", json={"tickers": list(ends)}).raise_for_status()
        result_url(client, accepted.headers["Location"])

    for morning in ("the first morning", "each later morning"):
        for name, end in ends.items():
            upload(client, name, PRICES.iloc[:end] if "first" in morning else PRICES.iloc[[end]])
        minutes = seconds(batch) / len(ends) * SERIES / 60
        figures = f"{minutes:.1f} minutes on one worker, so {minutes / 4:.1f} on four"
        row(f"{SERIES:,} series, {morning}", figures, "", "")


def throughput(fleet: Fleet, client: httpx.Client) -> None:
    # A new seed leaves no scores to reuse.
    second, count, seeds = fleet.workers[1], 20, itertools.count()

    def work() -> None:
        bodies = [{"series_id": "LONG", "seed": next(seeds)} for _ in range(count)]
        for job_url in [submit(client, body) for body in bodies]:
            result_url(client, job_url)

    def alone() -> None:
        with suspended(second):
            work()

    work()
    one, two = (count / took for took in medians([(alone, work)] * 3))
    figures = f"{two:.1f} jobs/s with two workers; {one:.1f} with one"
    row("Forecasts with the default backtest", figures, f"{two / one:.2f}", "at least 1.6")


def crowd(fleet: Fleet, client: httpx.Client) -> None:
    done, reads, errors = threading.Event(), [], []

    def poll(job_url: str) -> None:
        with fleet.client() as own:
            try:
                read(own, f"{result_url(own, job_url)}/bands")
            except httpx.HTTPError as error:
                errors.append(error)

    def dashboard(number: int) -> None:
        with fleet.client() as own:
            time.sleep(number / READERS)
            while not done.wait(1):
                try:
                    reads.append(seconds(partial(read, own, "/series/LONG/forecasts/latest/bands")))
                except httpx.HTTPError as error:
                    errors.append(error)

    result_url(client, submit(client, PLAIN))
    with ThreadPoolExecutor(POLLERS + READERS) as pool:
        try:
            # No job can end until every poller has been waiting for a while.
            with suspended(*fleet.workers):
                polls = [pool.submit(poll, submit(client, PLAIN)) for _ in range(POLLERS)]
                dashboards = [pool.submit(dashboard, number) for number in range(READERS)]
                time.sleep(8)
            for each in polls:
                each.result()
        finally:
            done.set()
    for each in dashboards:
        each.result()
    slow = statistics.quantiles(reads, n=20)[-1]
    figures = f"{len(errors)} errors; 95% of {len(reads)} reads within {1000 * slow:.0f} ms"
    row(f"{POLLERS} waiting pollers and {READERS} dashboards", figures, "", "no errors")


def growth() -> None:
    with run_fleet() as small, run_fleet() as large, small.client() as few, large.client() as many:
        by_id = []
        for fleet, client, count in [(small, few, FEW), (large, many, MANY)]:
            upload(client, "LONG", PRICES)
            url = result_url(client, submit(client, PLAIN))
            copy_forecast(fleet.engine, url.rpartition("/")[2], count - 1)
            assert client.get("/forecasts?limit=1").headers["X-Total-Count"] == str(count)
            by_id.append(partial(read, client, f"{url}/bands"))
        latest = [
            partial(read, each, "/series/LONG/forecasts/latest/bands") for each in (few, many)
        ]
        for name, contenders in {"by id": by_id, "by `latest`": latest}.items():
            short, long = medians([contenders] * 200)
            figures = f"{1000 * long:.1f} ms among {MANY:,}; {1000 * short:.1f} among {FEW:,}"
            row(f"Reading bands {name}", figures, f"{long / short:.2f}", "at most 1.5")


def footprint(fleet: Fleet, client: httpx.Client) -> None:
    """What a capacity estimate needs."""
    count = 30
    size = "SELECT pg_database_size(current_database())"
    api, worker = (psutil.Process(each.process.pid) for each in (fleet.api, fleet.workers[0]))
    with fleet.engine.connect() as connection:
        groups = {
            "API": [api],
            "worker": [worker, *worker.children()],
            "Postgres": psutil.Process(fleet.postgres.process.pid).children(),
        }
        before, stored = cpu_seconds(groups), connection.exec_driver_sql(size).scalar_one()
        for _ in range(count):
            forecast(client, PLAIN)
        used = {name: spent - before[name] for name, spent in cpu_seconds(groups).items()}
        stored = connection.exec_driver_sql(size).scalar_one() - stored
    cpu = ", ".join(f"{name} {1000 * spent / count:.1f} ms" for name, spent in used.items())
    row("One forecast with no backtest", f"CPU: {cpu}. Disk: {stored / count / 1e6:.2f} MB", "", "")
    resident = (sum(p.memory_info().rss for p in groups[name]) >> 20 for name in ("API", "worker"))
    row("Memory", "API {} MiB, worker {} MiB".format(*resident), "", "")


def cpu_seconds(groups: dict[str, list[psutil.Process]]) -> dict[str, float]:
    return {
        name: sum(sum(each.cpu_times()[:2]) for each in group if each.is_running())
        for name, group in groups.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only one worker's speed and size")
    quick = parser.parse_args().quick
    row("measure", "figures", "ratio", "target")
    row(*["---"] * 4)
    with run_fleet() as fleet, fleet.client() as client:
        upload(client, "LONG", PRICES)
        latency(client)
        capacity(client)
        footprint(fleet, client)
        if quick:
            return
        fleet.add_worker()
        throughput(fleet, client)
        crowd(fleet, client)
    growth()


if __name__ == "__main__":
    main()
