"""The provisioned dashboard's queries, sent to the real API as Infinity would send them."""

import json
import os
import re
import subprocess
from functools import reduce
from operator import getitem
from urllib.parse import parse_qsl, quote

import pandas as pd
import pytest
from ruamel.yaml import YAML

from tests.support import ROOT
from tests.support.api import get, prices, run_forecast, upload

DASHBOARD = json.loads((ROOT / "grafana/dashboards/forecasts.json").read_text())
PROVISIONING = ROOT / "grafana/provisioning"
(SOURCE,) = YAML(typ="safe").load(PROVISIONING / "datasources/volt.yml")["datasources"]
SERVICE = YAML(typ="safe").load(ROOT / "docker-compose.yml")["services"]["grafana"]
SELECTOR = DASHBOARD["templating"]["list"][0]["query"]["infinityQuery"]
QUERIES = [query for panel in DASHBOARD["panels"] for query in panel["targets"]]
SECRETS = ("GF_SECURITY_ADMIN_PASSWORD", "GF_SECURITY_SECRET_KEY", "VOLT_GRAFANA_API_KEY")

MACROS = {"${__timeFrom}": "1580515200000", "${__timeTo}": "1893456000000"}
CHECKS = {
    "number": lambda cell: type(cell) in (int, float),
    "string": lambda cell: isinstance(cell, str),
    "timestamp": lambda cell: re.fullmatch(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\dZ)?", cell),
}


def ask(client, query, series_id=""):
    """The query's columns, by the names that it gives them."""
    url = re.sub(r"\$\{\w+:percentencode}", quote(series_id, safe=""), query["url"])
    pairs = query["url_options"]["params"]
    answer = get(client, url, **{p["key"]: MACROS.get(p["value"], p["value"]) for p in pairs})
    rows = answer if isinstance(answer, list) else [answer]
    assert rows, url
    columns = {}
    for column in query["columns"]:
        cells = [reduce(getitem, column["selector"].split("."), row) for row in rows]
        assert all(map(CHECKS[column["type"]], cells)), (url, column)
        columns[column["text"]] = cells
    return columns


@pytest.mark.parametrize(("id", "step"), [("^GSPC", "D"), ("EURUSD=X", "h"), ("a&b #1?%+", "D")])
def test_every_query_finds_the_columns_that_its_panel_names(client, name, id, step):
    id += name
    series = prices(300).set_axis(pd.date_range("2020-02-01", periods=300, freq=step))
    upload(client, id, series[:297])
    run_forecast(client, series_id=id, model="volt", horizon=3, lookback=50, backtest_origins=25)
    upload(client, id, series[297:])
    assert id in ask(client, SELECTOR)["id"]
    for panel in DASHBOARD["panels"]:
        columns = {}
        for query in panel["targets"]:
            columns |= ask(client, query, id)
        along = columns.get(panel["options"].get("xField", "time"), [])
        assert along == sorted(set(along))
        assert along or panel["type"] == "table"
        for override in panel["fieldConfig"]["overrides"]:
            upper = columns[override["matcher"]["options"]]
            settings = {each["id"]: each["value"] for each in override["properties"]}
            if lower := settings.get("custom.fillBelowTo"):
                assert all(low <= high for low, high in zip(columns[lower], upper, strict=True))


def test_the_origin_links_to_a_range_that_shows_an_old_series(client, name, monkeypatch):
    upload(client, name, prices())
    run_forecast(client, series_id=name, model="random_walk", horizon=1, backtest_origins=25)
    chart, backtest = DASHBOARD["panels"][:2]
    (origin,) = ask(client, backtest["targets"][0], name)["Origin"]
    middle = pd.Timestamp(origin).value // 10**6
    overrides = {each["matcher"]["options"]: each for each in backtest["fieldConfig"]["overrides"]}
    links = overrides["Origin"]["properties"][-1]["value"]
    for link, first in zip(links, ["2020-08-24", "2021-02-22"], strict=True):
        path, _, query = link["url"].partition("?")
        assert path == f"/d/{DASHBOARD['uid']}"
        half = int(dict(parse_qsl(query))["time.window"]) // 2
        monkeypatch.setitem(MACROS, "${__timeFrom}", str(middle - half))
        monkeypatch.setitem(MACROS, "${__timeTo}", str(middle + half))
        history, bands = (ask(client, target, name)["time"] for target in chart["targets"])
        assert (history[0], history[-1]) == (first, "2021-02-23")
        assert pd.Timestamp(bands[0]).value // 10**6 <= middle + half


def test_the_portfolio_dashboard_finds_its_columns(client, name):
    dashboard = json.loads((ROOT / "grafana/dashboards/portfolios.json").read_text())
    id, closes = f"a&b {name}", {f"{name}-{seed}": prices(100, seed) for seed in (1, 2)}
    client.put(f"/portfolios/{quote(id)}", json={"units": dict.fromkeys(closes, 2)})
    for each, series in closes.items():
        upload(client, each, series[:-2])
    run_forecast(client, portfolio_id=id, n_paths=1000)
    for each, series in closes.items():
        upload(client, each, series)
    assert id in ask(client, dashboard["templating"]["list"][0]["query"]["infinityQuery"])["id"]
    for panel in dashboard["panels"]:
        columns = ask(client, panel["targets"][0], id)
        assert {each["matcher"]["options"] for each in panel["fieldConfig"]["overrides"]} <= set(
            columns
        )


def test_queries_use_the_provisioned_source_and_the_backend_parser():
    for query in (*QUERIES, SELECTOR):
        assert query["datasource"] == {"type": SOURCE["type"], "uid": SOURCE["uid"]}
        assert query["parser"] == "backend"
    assert SERVICE["environment"]["GF_PLUGINS_PREINSTALL_SYNC"].startswith(f"{SOURCE['type']}@")
    assert SOURCE["jsonData"]["allowedHosts"] == [SOURCE["url"]]
    assert SOURCE["secureJsonData"] == {"bearerToken": "$VOLT_GRAFANA_API_KEY"}


def test_compose_mounts_what_the_provisioning_names():
    mounts = {target: host for host, target, *_ in (v.split(":") for v in SERVICE["volumes"])}
    (provider,) = YAML(typ="safe").load(PROVISIONING / "dashboards/volt.yml")["providers"]
    assert (ROOT / mounts[provider["options"]["path"]] / "forecasts.json").exists()
    for kind in ("datasources", "dashboards"):
        assert ROOT / mounts[f"/etc/grafana/provisioning/{kind}"] == PROVISIONING / kind


@pytest.mark.parametrize("missing", [*SECRETS, None])
def test_grafana_starts_only_with_its_secrets_which_compose_does_not_demand(missing):
    *shell, script = SERVICE["entrypoint"]
    script = script.replace("$$", "$").replace("exec /run.sh", "echo started")
    variables = {name: "" if name == missing else "secret" for name in SECRETS}
    ran = subprocess.run(
        [*shell, script], env=os.environ | variables, capture_output=True, text=True
    )
    assert ("started" in ran.stdout) == (missing is None)
    if missing:
        variable = re.fullmatch(r"\$\{(\w+):-\}", SERVICE["environment"][missing])[1]
        assert f"Set {variable}" in ran.stderr
