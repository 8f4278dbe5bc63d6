"""The demo's client. It uses only the public HTTP API, as a user's program would."""

import json
import shlex
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import httpx
import pandas as pd
import typer

from app.cli.stack import Stack
from app.cli.text import aligned
from app.embedded.errors import StartupError

_HORIZON = 20
_STEPS_SHOWN = (1, 5, 10, 20)

# Title, data set in the arch package, model.
_EXAMPLES = (("S&P 500", "sp500", "volt"), ("NASDAQ Composite", "nasdaq", "magpie"))


def show_forecasts(stack: Stack) -> None:
    typer.echo("Forecasting. The first run also compiles the models, which takes a moment.")
    reports = []
    # trust_env: loopback requests must not go to a proxy.
    with httpx.Client(base_url=stack.url, timeout=60, trust_env=False) as client:
        for title, dataset, model in _EXAMPLES:
            # The prefix keeps this old history out of any series of the user's own.
            series_id = f"demo-{dataset}"
            closes = _closes(dataset)
            upload = {
                "id": series_id,
                "kind": "stock",
                "timestamps": closes.index.strftime("%Y-%m-%d").tolist(),
                "values": closes.tolist(),
            }
            _body(client.post("/series", json=upload))
            request = {"ticker": series_id, "horizon": _HORIZON, "model": model}
            path = _forecast(client, request, stack)
            reports.append(
                f"\n{typer.style(f'{title}, model {model}', bold=True)}\n"
                f"{len(closes):,} daily closes, "
                f"ending at {closes.iloc[-1]:.2f} on {closes.index[-1]:%Y-%m-%d}\n\n"
                f"{_report(client, path)}"
            )
    # All at once, so that the worker's log does not cut into the tables.
    typer.echo("\n".join(reports))
    typer.echo(
        f"\nAsk for one yourself:\n  curl {stack.url}/forecasts -H 'Content-Type: application/json'"
        f" -d {shlex.quote(json.dumps(request | {'horizon': 60}))}\n"
        f"\nStill serving at {stack.url} (API reference: {stack.url}/docs). Ctrl-C stops it."
    )


def _closes(dataset: str) -> pd.Series:
    """Read from arch's own file, since importing arch would load numba into the API's process."""
    spec = find_spec("arch")
    assert spec and spec.origin
    file = Path(spec.origin).parent / "data" / dataset / f"{dataset}.csv.gz"
    return pd.read_csv(file, index_col="Date", parse_dates=True)["Adj Close"]


def _forecast(client: httpx.Client, request: dict[str, Any], stack: Stack) -> str:
    """Ask for a forecast, wait for it, and return its path."""
    accepted = _body(client.post("/forecasts", json=request))
    while True:
        job = _body(client.get(f"/jobs/{accepted['job_id']}", params={"wait": 1}))
        if job["status"] == "succeeded":
            return f"/forecasts/{accepted['forecast_id']}"
        if job["status"] in ("failed", "cancelled"):
            raise StartupError(f"The demo's job ended as {job['status']}. {job['error'] or ''}")
        stack.check()


def _report(client: httpx.Client, path: str) -> str:
    bands, calibration = client.get(f"{path}/bands"), client.get(f"{path}/calibration")
    table = aligned([row for row in _body(bands) if row["step"] in _STEPS_SHOWN])
    scores = _body(calibration)
    held = ", ".join(f"{band}% held {share:.0%}" for band, share in scores["coverage"].items())
    return (
        f"{table}\n\nOver {scores['origins']} past forecasts: calibration error "
        f"{scores['calibration_error']:.3f}, CRPS {scores['crps']:.4f}, NLL {scores['nll']:.2f}\n"
        f"Outcomes in each band: {held}\n  {bands.url}\n  {calibration.url}"
    )


def _body(response: httpx.Response) -> Any:
    if response.is_error:
        request = f"{response.request.method} {response.url.path}"
        raise StartupError(f"The demo's {request} got {response.status_code}: {response.text}")
    return response.json()
