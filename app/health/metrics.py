"""Prometheus metrics. They come from Postgres, so every API process reports the same."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import get_args

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.jobs.models import Job, Status
from app.series.models import Series

RECENT = timedelta(minutes=15)


@dataclass
class DatabaseCollector(Collector):
    session: Session

    def collect(self) -> Iterator[Metric]:
        yield from self._jobs()
        series, observations = self.session.execute(
            select(func.count(), func.coalesce(func.sum(Series.observations), 0))
        ).one()
        yield GaugeMetricFamily("volt_series", "Stored series.", series)
        yield GaugeMetricFamily("volt_observations", "Stored observations.", float(observations))

    def _jobs(self) -> Iterator[Metric]:
        jobs = GaugeMetricFamily("volt_jobs", "Stored jobs.", labels=["status"])
        by_status = select(Job.status, func.count()).group_by(Job.status)
        counts = dict(self.session.execute(by_status).all())
        for status in get_args(Status):
            jobs.add_metric([status], counts.get(status, 0))
        yield jobs

        now, oldest = self.session.execute(
            select(func.now(), func.min(Job.created_at)).where(Job.status == "queued")
        ).one()
        yield GaugeMetricFamily(
            "volt_oldest_queued_job_age_seconds",
            "How long the oldest queued job has waited. 0 if none is queued.",
            (now - oldest).total_seconds() if oldest else 0,
        )

        run_time = GaugeMetricFamily(
            "volt_job_mean_run_seconds",
            "Mean run time of the jobs that succeeded in the last 15 minutes.",
            labels=["kind"],
        )
        for kind, mean in self.session.execute(
            select(Job.kind, func.avg(Job.finished_at - Job.started_at))
            .where(Job.status == "succeeded", Job.finished_at > func.now() - RECENT)
            .group_by(Job.kind)
        ):
            run_time.add_metric([kind], mean.total_seconds())
        yield run_time
