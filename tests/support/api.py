"""A real API server for tests, and the calls that they share."""

import socket
import threading
from contextlib import contextmanager

import httpx
import numpy as np
import pandas as pd
import uvicorn

from tests.support.waiting import until


def client_of(url):
    """It drops an idle connection well before uvicorn does, at 5 s, so that the two never cross."""
    limits = httpx.Limits(keepalive_expiry=2)
    return httpx.Client(base_url=url, timeout=90, limits=limits, trust_env=False)


@contextmanager
def serve(app):
    """An HTTP client of `app`, served by uvicorn on a free loopback port."""
    server = uvicorn.Server(uvicorn.Config(app, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        try:
            with client_of(url) as client:
                client.get("/healthz").raise_for_status()
                yield client
        finally:
            server.should_exit = True
            thread.join()


def prices(count=300, seed=0):
    """A geometric random walk on weekdays, with a daily volatility of 1%."""
    returns = np.random.default_rng(seed).normal(0, 0.01, count)
    return pd.Series(100 * np.exp(returns.cumsum()), pd.bdate_range("2020-01-01", periods=count))


def post_rows(client, name, timestamps, values, kind="stock", **more):
    body = {"id": name, "kind": kind, "timestamps": timestamps, "values": values, **more}
    return client.post("/series", json=body)


def post_file(client, content, filename="prices.csv", **fields):
    files = {"file": (filename, content)}
    return client.post("/series", files=files, data={"kind": "stock"} | fields)


def upload(client, name, series, kind="stock", **more):
    timestamps = [time.isoformat() for time in series.index]
    values = [None if np.isnan(value) else value for value in series]
    return post_rows(client, name, timestamps, values, kind, **more).raise_for_status().json()


def get(client, url, **parameters):
    return client.get(url, params=parameters or None).raise_for_status().json()


def submit(client, **body):
    """Queue a small forecast, and return its URL and its job's."""
    defaults = {"horizon": 10, "n_paths": 200, "backtest_origins": 0, "seed": 41}
    response = client.post("/forecasts", json=defaults | body)
    assert response.status_code == 202, response.text
    return f"/forecasts/{response.json()['forecast_id']}", response.headers["Location"]


def ended(client, job_url):
    """The job, once it has ended. One long poll is too short for a first compilation under load."""
    until(lambda: get(client, job_url, wait=30)["status"] not in ("queued", "running"))
    return get(client, job_url)


def result_of(client, job_url):
    """The URL of a job's result."""
    job = ended(client, job_url)
    assert job["status"] == "succeeded", job
    return job["result_url"]


def run_forecast(client, **body):
    return result_of(client, submit(client, **body)[1])


def problem(response, status):
    """Check that the response is this RFC 9457 document, and return its detail."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert document["status"] == status
    assert document["type"] == "about:blank"
    assert document["title"]
    return document["detail"]
