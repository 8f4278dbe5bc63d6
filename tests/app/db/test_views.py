"""The SQL views and calibration tables against the API, and the examples in docs/dashboards.md."""

import re
import uuid

import pandas as pd
import pytest
from sqlalchemy import exc, text

from tests.support import ROOT
from tests.support.api import get, prices, run_forecast, upload
from volt_core.data.levels import level_name

PAGE = (ROOT / "docs/dashboards.md").read_text()
EXAMPLE, RECIPE = re.findall(r"```sql\n(.*?)```", PAGE, re.S)
VIEWS = {
    view: re.findall(r"`(\w+)`", columns)
    for view, columns in re.findall(r"^\| `(volt_\w+)` \|.*\|(.*)\|$", PAGE, re.M)
}
SERIES = prices(160).set_axis(pd.date_range("2020-01-01", periods=160))
ID, OTHER = f"V{uuid.uuid4().hex}", f"V{uuid.uuid4().hex}"
LATEST = f"/series/{ID}/forecasts/latest"


@pytest.fixture(scope="module")
def forecasts(client):
    """A first forecast, its repeat, a joint one that is the latest, and a replay."""
    upload(client, ID, SERIES[:150].mask(SERIES.index[:150] == "2020-02-01"))
    upload(client, OTHER, prices(150, 1).set_axis(SERIES.index[:150]))
    body = {"series_id": ID, "model": "random_walk", "lookback": 50}
    urls = [
        run_forecast(client, **body, backtest_origins=4),
        run_forecast(client, **body, horizon=12),
        run_forecast(client, series_ids=[OTHER, ID], lookback=50, backtest_origins=2),
        run_forecast(client, **body, as_of="2020-05-25"),
    ]
    upload(client, ID, SERIES[150:157])
    return urls


@pytest.fixture
def sql(working_app, forecasts):
    """Queries as the documented role, west of UTC. The role goes with the transaction."""
    with working_app.state.engine.connect() as connection:
        role = f"reader_{uuid.uuid4().hex}"
        connection.exec_driver_sql(RECIPE.replace("volt_reader", role))
        connection.execute(text(f"SET LOCAL ROLE {role}; SET LOCAL TIME ZONE -8"))

        def run(query):
            with connection.begin_nested():
                return [dict(row) for row in connection.execute(text(query)).mappings()]

        yield run


def of_series(sql, view, rest=""):
    return sql(f"SELECT * FROM {view} WHERE series_id = '{ID}' {rest}")


def chosen(url):
    return f"AND forecast_id = '{url.split('/')[-1]}'"


def widened(rows):
    steps = {}
    for row in sorted(rows, key=lambda row: row["step"]):
        assert row["time"] == pd.Timestamp(row["date"], tz="UTC")
        wide = steps.setdefault(row["step"], {"time": str(row["date"]), "step": row["step"]})
        wide[level_name(row["level"])] = row["value"]
    return list(steps.values())


def test_the_role_reads_the_documented_columns_and_nothing_else(sql):
    assert len(VIEWS) == 7
    for view, columns in VIEWS.items():
        if view != "volt_live_scores":
            assert list(of_series(sql, view)[0]) == columns
    for statement in ("SELECT * FROM jobs", "DELETE FROM volt_series"):
        with pytest.raises(exc.ProgrammingError, match="permission denied"):
            sql(statement)


def test_series_and_observations(client, sql):
    (row,), record = of_series(sql, "volt_series"), get(client, f"/series/{ID}")
    assert all(row[key] == record[key] for key in ("kind", "source", "observations", "missing"))
    rows = of_series(sql, "volt_observations", "ORDER BY time")
    served = get(client, f"/series/{ID}/observations")
    assert [{"time": str(row["date"]), "value": row["value"]} for row in rows] == served


def test_forecasts_and_their_bands(client, sql, forecasts):
    for url in forecasts:
        (row,), record = of_series(sql, "volt_forecasts", chosen(url)), get(client, url)
        assert {"name": row["model"], **row["model_options"]} == record["model"]
        assert all(row[key] == record[key] for key in ("status", "joint", "horizon", "seed"))
        bands = widened(of_series(sql, "volt_bands", chosen(url)))
        assert bands == get(client, f"{url}/bands", series_id=ID)
    latest = get(client, f"{LATEST}/bands")
    assert widened(of_series(sql, "volt_latest_bands")) == latest
    assert [row["p95"] for row in sql(EXAMPLE.replace("^GSPC", ID))] == [r["p95"] for r in latest]


def test_calibration_as_a_view_and_as_tables(client, sql, forecasts):
    for url in forecasts:
        report, scores, curve, leads = (
            get(client, f"{url}/calibration{table}", series_id=ID)
            for table in ("", "/scores", "/curve", "/by_lead")
        )
        (row,) = of_series(sql, "volt_calibration", chosen(url))
        assert all(row[key] == scores[0][key] for key in row.keys() - {"forecast_id", "origin"})
        assert (row["crps"], row["coverage_90"]) == (report["crps"], report["coverage"].get("90"))
        assert row["summary"] == (report["reason"] or report["summary"])
        conditions = get(client, f"{url}/calibration/by_condition", series_id=ID)
        assert conditions == [{"series_id": ID} | each for each in report["by_condition"]]
        assert bool(conditions) == bool(report["origins"])
        assert curve == [{"series_id": ID} | point for point in report["curve"]]
        assert [(lead["step"], lead["coverage_50"]) for lead in leads] == [
            (lead["step"], lead["coverage"]["50"]) for lead in report["by_lead"]
        ]
    latest = client.get(f"{LATEST}/calibration/curve")
    assert latest.headers["Content-Location"] == f"{forecasts[2]}/calibration/curve?series_id={ID}"
    assert latest.json() == get(client, latest.headers["Content-Location"])


def test_live_scores_are_the_outcomes_that_the_record_counts(client, sql):
    record = get(client, f"/series/{ID}/calibration")
    rows = pd.DataFrame(of_series(sql, "volt_live_scores"))
    assert list(rows) == VIEWS["volt_live_scores"]
    # Seven each of the first and the joint forecast, and the six that the replay could not know.
    assert len(rows) == record["points"] == 20
    assert rows["crps"].mean() == pytest.approx(record["crps"])
    assert rows["rank"].between(0.05, 0.95).mean() == pytest.approx(record["coverage"]["90"])


def test_the_pandas_example(client, forecasts, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (code,), found = re.findall(r"```python\n(.*?)```", PAGE, re.S), {}
    address = str(client.base_url).rstrip("/")
    exec(code.replace("http://127.0.0.1:8000", address).replace("AAPL", ID), found)
    assert list(found["bands"].index) == list(SERIES.index[150:])
    assert len(found["history"]) == 157
