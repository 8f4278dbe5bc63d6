"""Prometheus metrics. They come from Postgres, so every API process reports the same."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from sqlalchemy import Connection, func, select, text

from app.breaches.models import BAND_LEVELS
from app.jobs.models import OPEN_STATUSES, Priority, Status
from app.ops.health import counters, traffic
from app.ops.health.counters import Amount
from app.ops.health.models import Worker
from app.series.models import Series
from app.webhooks.models import Delivery, Event

# The buckets that the database's function `tally_duration` sorts into.
JOB_BOUNDS = (
    *(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 150, 300, 600, 1800, 3600),
    float("inf"),
)
# These are reported from 0, since Prometheus misses the increase that starts a series.
KINDS = ("forecast", "backtest", "batch", "batch_item")
OUTCOMES = tuple(status for status in get_args(Status) if status not in OPEN_STATUSES)
RETRY_CAUSES = ("lost", "handed_back")

# The statuses are spelled out, so that even a prepared plan uses the partial indexes.
_OPEN = text("""
    SELECT status, priority, count(*), now() - min(created_at) FROM jobs
    WHERE status IN ('queued', 'running') GROUP BY status, priority
""")
_RECENT = text("""
    SELECT kind, avg(finished_at - started_at) FROM jobs
    WHERE status = 'succeeded' AND finished_at > now() - interval '15 minutes' GROUP BY kind
""")


@dataclass
class _Collected(Collector):
    metrics: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.metrics


def render(metrics: Iterable[Metric]) -> bytes:
    return generate_latest(_Collected(metrics))


def servers(**are_up: bool) -> Metric:
    return _gauge("volt_up", "Whether the API can use this server.", "server", are_up)


def from_database(connection: Connection) -> Iterator[Metric]:
    """No query here reads a job that ended over 15 minutes ago."""
    tallied = counters.read(connection)
    yield from _queue(connection, tallied["stored"])
    yield from _job_history(tallied)
    yield _mean_run_time(connection)
    live = select(Worker.device, func.count()).where(Worker.expires_at > func.now())
    workers = dict(connection.execute(live.group_by(Worker.device)).all())
    yield _gauge("volt_workers", "Live workers.", "device", {"cpu": 0} | workers)
    yield from _requests(tallied[traffic.MEASURE])
    yield from _alerts(connection, tallied)
    series, observations = connection.execute(
        select(func.count(), func.coalesce(func.sum(Series.observations), 0))
    ).one()
    yield GaugeMetricFamily("volt_series", "Stored series.", series)
    yield GaugeMetricFamily("volt_observations", "Stored observations.", float(observations))


def _queue(connection: Connection, ended: list[Amount]) -> Iterator[Metric]:
    stored = dict.fromkeys(get_args(Status), 0) | {each.labels[0]: each.times for each in ended}
    depths, ages = dict.fromkeys(get_args(Priority), 0), dict.fromkeys(get_args(Priority), 0.0)
    for status, priority, count, age in connection.execute(_OPEN):
        stored[status] += count
        # A job without a priority only stands for its children.
        if status == "queued" and priority:
            depths[priority], ages[priority] = count, max(age.total_seconds(), 0)
    yield _gauge("volt_jobs", "Stored jobs.", "status", stored)
    yield _gauge("volt_queued_jobs", "Jobs that wait for a worker.", "priority", depths)
    yield _gauge(
        "volt_oldest_queued_job_age_seconds",
        "How long the oldest queued job has waited. 0 if none is queued.",
        "priority",
        ages,
    )


def _mean_run_time(connection: Connection) -> Metric:
    return _gauge(
        "volt_job_mean_run_seconds",
        "Mean run time of the jobs that succeeded in the last 15 minutes.",
        "kind",
        {kind: mean.total_seconds() for kind, mean in connection.execute(_RECENT) if mean},
    )


def _job_history(tallied: defaultdict[str, list[Amount]]) -> Iterator[Metric]:
    ended = tallied["ended"] + _zeros(KINDS, OUTCOMES)
    yield _counter("volt_jobs_ended", "Jobs that have ended.", ["kind", "outcome"], ended)
    retries = tallied["retries"] + _zeros(KINDS, RETRY_CAUSES)
    yield _counter("volt_job_retries", "Running jobs queued again.", ["kind", "cause"], retries)
    for measure, meaning in {
        "wait": "Time from a job's acceptance to its first start.",
        "run": "Time that the last attempt of a succeeded or failed job took.",
    }.items():
        amounts = tallied[measure] + _zeros(KINDS, ["inf"])
        yield _histogram(f"volt_job_{measure}_seconds", meaning, ["kind"], JOB_BOUNDS, amounts)


def _alerts(connection: Connection, tallied: defaultdict[str, list[Amount]]) -> Iterator[Metric]:
    breaches = tallied["breaches"] + _zeros([str(each) for each in BAND_LEVELS], ["below", "above"])
    meaning = "Observations found outside their band."
    yield _counter("volt_breaches", meaning, ["level", "side"], breaches)
    attempts = tallied["webhooks"] + _zeros(get_args(Event), ["delivered", "retried", "failed"])
    meaning = "Attempts to deliver a message."
    yield _counter("volt_webhook_attempts", meaning, ["event", "outcome"], attempts)
    pending = select(func.count()).where(Delivery.next_attempt_at.is_not(None))
    meaning = "Messages that have yet to be delivered or given up."
    yield GaugeMetricFamily("volt_pending_webhooks", meaning, connection.scalars(pending).one())


def _requests(amounts: list[Amount]) -> Iterator[Metric]:
    names = ["method", "route", "status"]
    yield _counter("volt_http_requests", "Requests to any API process.", names, amounts)
    yield _histogram(
        "volt_http_request_duration_seconds",
        "Time from a request's headers to the end of its answer.",
        names[:2],
        traffic.BOUNDS,
        amounts,
    )


def _zeros(*values: Sequence[str]) -> list[Amount]:
    return [Amount(labels, 0, 0) for labels in product(*values)]


def _gauge(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    gauge = GaugeMetricFamily(name, meaning, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge


def _counter(name: str, meaning: str, labels: list[str], amounts: list[Amount]) -> Metric:
    """Sums over any labels past those named."""
    totals: Counter[tuple[str, ...]] = Counter()
    for amount in amounts:
        totals[amount.labels[: len(labels)]] += amount.times
    counter = CounterMetricFamily(name, meaning, labels=labels)
    for key, total in sorted(totals.items()):
        counter.add_metric(key, total)
    return counter


def _histogram(
    name: str, meaning: str, labels: list[str], bounds: Sequence[float], amounts: list[Amount]
) -> Metric:
    """The last label of each amount is the upper bound of its bucket."""
    groups = defaultdict(list)
    for amount in amounts:
        groups[amount.labels[: len(labels)]].append(amount)
    histogram = HistogramMetricFamily(name, meaning, labels=labels)
    for key, group in sorted(groups.items()):
        counts = [(float(amount.labels[-1]), amount.times) for amount in group]
        buckets = [
            (floatToGoString(bound), sum(times for top, times in counts if top <= bound))
            for bound in bounds
        ]
        histogram.add_metric(key, buckets, sum(amount.microseconds for amount in group) / 1e6)
    return histogram
