"""What every table route shares: time ranges, ETags, safe CSV and file names."""

import csv
import io
import re
import uuid
from urllib.parse import quote

import pandas as pd
import pytest
from sqlalchemy import event, text

from app.http.spreadsheets import csv_lines
from app.http.tables import PARQUET
from tests.support.api import ended, get, prices, problem, run_forecast, submit, upload

SMALL = {"model": "random_walk", "horizon": 10, "n_paths": 100, "backtest_origins": 0}
# The forecasts run from 2020-04-10 to 2020-04-19.
DAILY = prices(110).set_axis(pd.date_range("2020-01-01", periods=110))
HOURLY = prices(72).set_axis(pd.date_range("2020-01-01", periods=72, freq="h", tz="UTC"))


def run(client, route, **body):
    job = ended(client, client.post(route, json=body).raise_for_status().headers["Location"])
    assert job["status"] == "succeeded", job
    return job["result_url"]


def revalidate(client, url, response):
    return client.get(url, headers={"If-None-Match": response.headers["ETag"]})


@pytest.fixture(scope="module")
def urls(client):
    """A URL for each route that answers with a table, found from the OpenAPI document."""
    ids = [f"={uuid.uuid4().hex}", f"-{uuid.uuid4().hex}"]
    for seed, id in enumerate(ids):
        upload(client, id, DAILY[:100] * prices(100, seed + 1).to_numpy())
    events = DAILY.index[90:98].strftime("%Y-%m-%d").tolist()
    client.put(f"/series/{quote(ids[0])}/events", json=events).raise_for_status()
    heat = [{"time": f"{day:%Y-%m-%d}", "heat": day.day} for day in DAILY.index]
    client.post(f"/series/{quote(ids[0])}/covariates", json=heat).raise_for_status()
    batch = run(client, "/batches", series_ids=[*ids, "@unknown"], **SMALL)
    backtest = run(
        client, "/backtests", series_ids=ids, models=["random_walk"], horizon=2, origins=3
    )
    forecast = run_forecast(client, series_ids=ids, backtest_origins=2, lookback=50)
    upload(client, ids[0], DAILY[100:])
    found = {}
    for route, operations in get(client, "/openapi.json")["paths"].items():
        if "portfolio" in route or route.endswith(("/profit-and-loss", "/energy")):
            continue  # The tests of portfolios and of wind have the data for these.
        operation = operations.get("get", {"responses": {}})
        if PARQUET in operation["responses"].get("200", {}).get("content", {}):
            url = route.replace("/forecasts/{forecast_id}", forecast)
            url = url.replace("/batches/{batch_id}", batch).replace("{series_id}", ids[0])
            url = url.replace("/backtests/{backtest_id}", backtest)
            names = {each["name"] for each in operation["parameters"]}
            needed = {"portfolio": "equal", "above": 0.5, "steps": 2, "size": 1}
            found[url] = {name: value for name, value in needed.items() if name in names}
    assert len(found) >= 27
    return found


def test_every_table_with_times_takes_a_range(client, urls):
    for url, query in urls.items():
        rows = get(client, url, **query)
        times = sorted({row["time"] for row in rows if "time" in row})
        start, end = (times[2], times[5]) if times else ("2020-01-01", "2020-01-02")
        expected = [row for row in rows if start <= row.get("time", start) <= end]
        assert expected, url
        assert get(client, url, **query, **{"from": start, "to": end}) == expected, url
        if times:
            assert get(client, url, **query, to="2019-12-31") == [], url
            late = query | {"from": "2021-01-01", "format": "parquet"}
            empty = pd.read_parquet(io.BytesIO(client.get(url, params=late).content))
            assert (list(empty), len(empty)) == (list(rows[0]), 0), url


def test_every_table_revalidates_and_is_safe_as_csv(client, urls):
    tags, escaped = set(), 0
    for url, query in urls.items():
        as_json = client.get(url, params=query).raise_for_status()
        as_csv = client.get(url, params=query | {"format": "csv"}).raise_for_status()
        for first in (as_json, as_csv):
            again = revalidate(client, first.url, first)
            assert (again.status_code, again.content) == (304, b""), url
            assert again.headers["ETag"] == first.headers["ETag"]
            assert again.headers["Cache-Control"] == first.headers["Cache-Control"] == "no-cache"
            tags.add(first.headers["ETag"])
        for cell in (cell for row in csv.reader(io.StringIO(as_csv.text)) for cell in row):
            escaped += cell.startswith("'")
            assert not cell.startswith(("=", "+", "-", "@", "''")) or float(cell) <= 0, url
    assert len(tags) == 2 * len(urls)
    assert escaped


@pytest.mark.parametrize(
    ("series", "query", "first", "last"),
    [
        (DAILY, "from=2020-01-02T15:00Z&to=2020-01-04T00:00:01Z", 1, 3),
        (DAILY, "from=2020-01-02T00:00%2B09:00&to=2020-01-03T23:00-05:00", 1, 2),
        (DAILY, "from=1577977200000&to=20200103", 1, 2),
        (DAILY, "from=-1&to=2020-01-01", 0, 0),
        (HOURLY, "from=2020-01-02&to=2020-01-02", 24, 47),
        (HOURLY, "from=2020-01-01T10:00+09:00&to=2020-01-01 05:00", 1, 5),
        (HOURLY, "from=1577840400000&to=1577847600000", 1, 3),
        (HOURLY, "from=1577840400001&to=1577847599999", 2, 2),
        (HOURLY, "from=2020-01-03T22:00Z", 70, 71),
    ],
)
def test_bounds_are_inclusive_however_written(idle, name, series, query, first, last):
    upload(idle, name, series, "generic")
    forecast, _ = submit(idle, series_id=name)
    for url in (f"/series/{name}/observations", f"{forecast}/history"):
        assert [row["value"] for row in get(idle, f"{url}?{query}")] == list(
            series.iloc[first : last + 1]
        )


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("from=yesterday", "from: 'yesterday' is not an ISO 8601"),
        ("to=1577840400", "Multiply seconds"),
        ("to=999999999999999999", "outside the years"),
        ("from=0001-01-01", "outside the years"),
        ("from=2020-01-02&to=2020-01-01", "later than"),
    ],
)
def test_a_bad_range_is_explained(idle, query, cause):
    assert cause in problem(idle.get(f"/series/any/observations?{query}"), 422)


def test_a_tag_changes_with_the_data(client, name):
    upload(client, name, DAILY[:100])
    forecast = run_forecast(client, series_id=name, **SMALL)
    observations, latest = f"/series/{name}/observations", f"/series/{name}/forecasts/latest/bands"
    watched = [observations, f"{forecast}/actuals", latest, f"{forecast}/bands"]

    def statuses_after(change):
        before = [client.get(url) for url in watched]
        change()
        return [revalidate(client, each.url, each).status_code for each in before]

    def forecast_again():
        run_forecast(client, series_id=name, **SMALL)

    def replace():
        client.delete(f"/series/{name}")
        upload(client, name, DAILY[:105])

    assert statuses_after(lambda: upload(client, name, DAILY[100:105])) == [200, 200, 304, 304]
    assert statuses_after(lambda: upload(client, name, DAILY[101:102] + 1)) == [200, 200, 304, 304]
    assert statuses_after(forecast_again) == [304, 304, 200, 304]
    assert statuses_after(replace) == [200, 404, 404, 304]


def test_a_tag_does_not_outlive_paths_or_a_batchs_forecast(client, working_app, name):
    upload(client, name, DAILY)
    batch = run(client, "/batches", series_ids=[name], **SMALL)
    id = get(client, f"{batch}/items")[0]["forecast_id"]
    of_paths = [client.get(f"/forecasts/{id}/{table}") for table in ("paths", "quantiles")]
    of_batch = [client.get(f"{batch}/{table}") for table in ("items", "bands")]
    with working_app.state.engine.begin() as connection:
        expire = text("UPDATE forecast_results SET paths = NULL WHERE forecast_id = :id")
        connection.execute(expire, {"id": id})
    for before in of_paths:
        problem(revalidate(client, before.url, before), 410)
        problem(client.get(before.url, headers={"If-None-Match": "*"}), 410)
    client.delete(f"/forecasts/{id}")
    assert [revalidate(client, each.url, each).status_code for each in of_batch] == [200, 200]


def test_a_304_reads_no_observations(idle, idle_app, name):
    upload(idle, name, DAILY)
    url, statements = f"/series/{name}/observations", []
    tag = idle.get(url).headers["ETag"]

    def note(connection, cursor, statement, *rest):
        statements.append(statement)

    event.listen(idle_app.state.engine, "before_cursor_execute", note)
    try:
        for held in (f'"other", {tag}', tag.removeprefix("W/")):
            assert idle.get(url, headers={"If-None-Match": held}).status_code == 304
    finally:
        event.remove(idle_app.state.engine, "before_cursor_execute", note)
    assert statements
    assert not any("FROM observations" in statement for statement in statements)


def test_text_stays_text_however_a_spreadsheet_splits_it():
    hostile = ["=cmd", "+x", "-x", "@x", " =x", "\t=x", "a;=x", 'a;"=x', "a\r=x", "a\n+x", "a,=x"]
    written = csv_lines([hostile])
    for delimiter in ",;\t":
        for row in csv.reader(io.StringIO(written, newline=""), delimiter=delimiter):
            assert not any(cell.strip().startswith(tuple("=+-@")) for cell in row)
    assert csv_lines([[-1.5, -2, None, "a-b", "EURUSD=X"]]) == "-1.5,-2,,a-b,EURUSD=X\n"


def test_a_file_name_is_safe_in_its_header(idle, name):
    id = f'={name}"; x=\\?#%風'
    upload(idle, id, DAILY)
    response = idle.get(f"/series/{quote(id)}/observations?format=csv").raise_for_status()
    assert re.fullmatch(
        rf'attachment; filename="series-_{name}_x_+-observations\.csv"; '
        rf"filename\*=UTF-8''series-_{name}_x_%E9%A2%A8-observations\.csv",
        response.headers["Content-Disposition"],
    )
