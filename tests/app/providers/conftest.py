"""An API whose providers all point at one stand-in."""

import uuid

import pytest
import yfinance
from sqlalchemy import select, text

from app.api import create_app
from app.db import snapshot
from app.forecasts.members import fetch_members
from app.forecasts.models import Forecast
from tests.support.api import get, serve, submit
from tests.support.providers import CLOSES, KEY, run_stand_in


@pytest.fixture(scope="module")
def stand_in(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    yfinance.set_tz_cache_location(str(cache))
    with run_stand_in() as stand_in, pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(cache))
        for variable, value in {"https_proxy": stand_in.url, "no_proxy": "127.0.0.1"}.items():
            patch.setenv(variable, value)
            patch.setenv(variable.upper(), value)
        yield stand_in
        assert stand_in.escapes == []


@pytest.fixture(scope="module")
def service(make_settings, stand_in):
    with make_settings(providers="auto", provider_urls=stand_in.urls) as settings:
        app = create_app(settings)
        with serve(app) as client:
            yield Service(app, client)


class Service:
    """An API with no worker. `fetch` does the part of a job that comes before the fit."""

    def __init__(self, app, client):
        self.state, self.client, self.settings = app.state, client, app.state.settings

    def configure(self, **changes):
        self.state.settings = self.settings.model_copy(update=changes)

    def sql(self, statement):
        with self.state.engine.begin() as connection:
            connection.execute(text(statement))

    def fetch(self, job_url):
        job_id = uuid.UUID(job_url.rpartition("/")[2])
        with snapshot(self.state.engine) as session:
            request = session.scalar(select(Forecast).filter_by(job_id=job_id))
        fetch_members(self.state.engine, self.state.settings, request, lambda: None)

    def request(self, **body):
        url, job_url = submit(self.client, **body)
        self.fetch(job_url)
        return get(self.client, url)

    def values(self, series_id):
        rows = get(self.client, f"/series/{series_id}/observations")
        return {row["time"]: row["value"] for row in rows}

    def age(self):
        self.sql("""UPDATE series SET fetch_state = '{"stale_at": "2000-01-01T00:00Z"}'""")


@pytest.fixture(autouse=True)
def _start_afresh(service, stand_in):
    stand_in.reset()
    stand_in.closes["ACME"] = CLOSES
    service.configure()
    service.sql("DELETE FROM jobs; DELETE FROM series; DELETE FROM providers")


@pytest.fixture(params=["yahoo", "tiingo"])
def source(request, service, monkeypatch):
    monkeypatch.setenv("VOLT_TIINGO_API_KEY", KEY)
    service.configure(providers=request.param)
    return request.param
