"""What the demo forecasts, and what it prints."""

import json
import os
import shlex
import sys
import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path

import httpx
import pandas as pd
import typer

from app.cli.demo.client import HORIZON, DemoClient, Requested
from app.cli.stack import Stack
from app.cli.text import aligned

# The prefix keeps this old history out of any series of the user's own.
SP500, NASDAQ, OIL, VIX = "demo-sp500", "demo-nasdaq", "demo-wti", "demo-vix"
BOOK, SHARES = "demo-book", {SP500: 0.6, NASDAQ: 0.3, OIL: 0.1}
# The days that arch has of both indices.
_FIRST_DAY, _LAST_DAY = "1999-01-04", "2018-12-31"
_STEPS_SHOWN = (1, 5, 10, 20)
# Enough separate windows for the live record to give a verdict, which takes eight.
_REPLAYED = 10


def show_forecasts(stack: Stack, key: str | None) -> None:
    typer.echo("Forecasting. The first run also compiles the models, which takes a moment.")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    # trust_env: loopback requests must not go to a proxy.
    with httpx.Client(base_url=stack.url, headers=headers, timeout=60, trust_env=False) as http:
        client = DemoClient(http, stack)
        closes = _closes("sp500", "Adj Close")
        client.extend(SP500, closes, "equities")
        first = client.forecast(SP500, _LAST_DAY)
        if client.wait(first) == "succeeded":
            typer.echo(_report(client, first.path, closes))
        typer.echo("\nAdding a live record, a portfolio and a comparison of models.")
        examples = {"The S&P 500": first} | _more_examples(client)
        for requested in filter(None, examples.values()):
            client.wait(requested)
    links = "".join(
        f"  {title:<37}{stack.url}/#{requested.path}\n"
        for title, requested in examples.items()
        if requested
    )
    request = shlex.quote(json.dumps({"series_id": SP500, "horizon": 60}))
    if key:
        request += ' \\\n    -H "Authorization: Bearer $VOLT_API_KEY"'
        links += "This Volt has API keys, so the page asks for one. `volt keys create` makes one.\n"
    typer.echo(
        f"\nOn the page:\n  {'The overview':<37}{stack.url}/\n{links}\nAsk for one yourself:\n"
        f"  curl {stack.url}/forecasts -H 'Content-Type: application/json' -d {request}\n"
        f"\nStill serving at {stack.url} (API reference: {stack.url}/docs). Ctrl-C stops it."
    )


def open_page(url: str) -> None:
    """Only for a person at a desktop: elsewhere, a text browser could take over the terminal."""
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if has_screen and sys.stdout.isatty():
        # Some browsers return only when they are closed.
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _more_examples(client: DemoClient) -> dict[str, Requested | None]:
    nasdaq = _closes("nasdaq", "Adj Close")
    past = _replay(client, nasdaq)
    client.extend(NASDAQ, nasdaq, "equities")
    client.extend(OIL, _closes("wti", "DCOILWTICO"), "commodities")
    client.extend(VIX, _closes("vix", "vix"), "volatility")
    return {
        "A past forecast, and what happened": past,
        "A portfolio of both indices and oil": client.forecast_portfolio(BOOK, SHARES),
        "The VIX": client.forecast(VIX, _LAST_DAY),
        "The NASDAQ, with a live record": client.forecast(NASDAQ, _LAST_DAY),
        "Models compared": client.compare([SP500, NASDAQ], ["auto", "volt", "magpie"]),
    }


def _replay(client: DemoClient, closes: pd.Series) -> Requested | None:
    """Upload 2018 a month at a time, forecasting before each, as a schedule would have done."""
    origins = closes.index[-1 - _REPLAYED * HORIZON : -1 : HORIZON]
    stored = client.stored_until(NASDAQ)
    for origin in origins[origins >= stored]:
        client.extend(NASDAQ, closes[:origin], "equities")
        client.forecast(NASDAQ, origin)
    return client.find_forecast(NASDAQ, origins[-1])


def _closes(dataset: str, column: str) -> pd.Series:
    """By ISO date. From arch's file, since importing arch would load numba into this process."""
    spec = find_spec("arch")
    assert spec and spec.origin
    file = Path(spec.origin).parent / "data" / dataset / f"{dataset}.csv.gz"
    closes = pd.read_csv(file, index_col="Date", parse_dates=True, na_values=".")[column].dropna()
    return closes.set_axis(closes.index.strftime("%Y-%m-%d"))[_FIRST_DAY:_LAST_DAY]


def _report(client: DemoClient, path: str, closes: pd.Series) -> str:
    table = aligned([row for row in client.get(f"{path}/bands") if row["step"] in _STEPS_SHOWN])
    scores = client.get(f"{path}/calibration")
    held = ", ".join(f"{band}% held {share:.0%}" for band, share in scores["coverage"].items())
    url = f"{client.stack.url}{path}"
    return (
        f"\n{typer.style('S&P 500, model auto', bold=True)}\n"
        f"{len(closes):,} daily closes, ending at {closes.iloc[-1]:.2f} on {closes.index[-1]}\n\n"
        f"{table}\n\nOver {scores['origins']} past forecasts: calibration error "
        f"{scores['calibration_error']:.3f}, CRPS {scores['crps']:.4f}, NLL {scores['nll']:.2f}\n"
        f"Outcomes in each band: {held}\n  {url}/bands\n  {url}/calibration"
    )
