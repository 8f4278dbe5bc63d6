import io
import uuid

import pandas as pd
import pytest

import volt_core
from tests.support.api import ended, get, prices, problem, run_forecast, upload

MODELS = ["volt", {"name": "magpie", "k": 50}]
OPTIONS = {"horizon": 5, "models": MODELS, "origins": 10, "n_paths": 100, "seed": 1}
AS_OF = "2022-06-01"
TABLES = ["scores", "by_lead", "by_series", "by_condition", "value_at_risk", "curve"]


def post(client, names, **body):
    return client.post("/backtests", json={"series_ids": names, **OPTIONS} | body)


@pytest.fixture(scope="module")
def finished(client):
    tag = uuid.uuid4().hex
    panel = {f"={tag}": prices(700, 0), f"b{tag}": prices(650, 1), f"short{tag}": prices(20)}
    for name, series in panel.items():
        upload(client, name, series)
    accepted = post(client, list(panel), as_of=AS_OF)
    assert accepted.status_code == 202, accepted.text
    for name in panel:
        client.delete(f"/series/{name}").raise_for_status()
    job = ended(client, accepted.headers["Location"])
    assert (job["status"], job["kind"], job["progress"]) == ("succeeded", "backtest", 1), job
    return job["result_url"], volt_core.compare(panel, **OPTIONS, as_of=AS_OF)


@pytest.mark.parametrize("table", TABLES)
def test_tables_are_the_librarys_though_the_series_are_gone(client, finished, table):
    url, expected = finished
    rows = get(client, f"{url}/{table}")
    assert rows == expected.table(table)
    from_csv = pd.read_csv(io.StringIO(client.get(f"{url}/{table}?format=csv").text))
    assert (list(from_csv), len(from_csv)) == (list(rows[0]), len(rows))
    document = get(client, "/openapi.json")
    answer = document["paths"][f"/backtests/{{backtest_id}}/{table}"]["get"]["responses"]["200"]
    items = answer["content"]["application/json"]["schema"]["items"]
    schema = items.get("anyOf", [items])[0]["$ref"].split("/")[-1]  # A portfolio's is the second.
    assert document["components"]["schemas"][schema]["properties"].keys() == rows[0].keys()


def test_the_record_has_the_scores_and_what_was_left_out(client, finished):
    url, expected = finished
    record = get(client, url)
    assert record["scores"] == expected.table()
    assert (record["baseline"], record["stride"]) == ({"name": "random_walk"}, 10)
    (skipped,) = record["skipped_series"]
    assert skipped["series"].startswith("short")
    assert "too short" in skipped["reason"]
    assert max(row["time"] for row in get(client, f"{url}/history")) == AS_OF
    listed = get(client, "/backtests", series_id=skipped["series"], status="succeeded")
    assert [each["id"] for each in listed] == [record["id"]]


@pytest.mark.parametrize("table", ["by_series", "history"])
def test_a_name_is_no_formula_in_csv(client, finished, table):
    text = client.get(f"{finished[0]}/{table}?format=csv").text
    names = pd.read_csv(io.StringIO(text))["series"]
    assert {name[:2] for name in names if "=" in name} == {"'="}


def test_the_plot_comes_as_svg_and_png(client, finished):
    svg, png = (client.get(f"{finished[0]}/plot.{suffix}") for suffix in ("svg", "png"))
    assert svg.headers["content-type"] == "image/svg+xml"
    assert "magpie(k=50)" in svg.text
    assert png.content.startswith(b"\x89PNG")


def test_a_queued_backtest_has_no_results_and_can_be_deleted(idle, name):
    upload(idle, name, prices())
    accepted = post(idle, [name]).json()
    url = f"/backtests/{accepted['backtest_id']}"
    assert (get(idle, url)["status"], get(idle, url)["scores"]) == ("queued", [])
    assert "queued" in problem(idle.get(f"{url}/plot.svg"), 409)
    assert idle.delete(url).status_code == 204
    problem(idle.get(url), 404)
    problem(idle.get(f"/jobs/{accepted['job_id']}"), 404)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"models": []}, "models"),
        ({"models": ["nope"]}, "nope"),
        ({"baseline": "climatology"}, "cannot forecast kind"),
        ({"as_of": "1990-01-01"}, "No series can be backtested"),
        ({"as_of": "soon"}, "ISO 8601"),
        ({"horizon": 1000, "n_paths": 100_000}, "horizon x n_paths"),
        ({"horizon": 1000, "origins": 10_000}, "series x origins"),
        ({"horizon": 100, "n_paths": 100_000, "origins": 400}, "VOLT_JOB_TIMEOUT"),
        ({"models": ["lstm"], "origins": 1000, "stride": 1}, "VOLT_JOB_TIMEOUT"),
    ],
)
def test_what_cannot_run_is_refused_before_it_is_queued(idle, name, body, message):
    upload(idle, name, prices(1500))
    assert message in problem(post(idle, [name], **body), 422)
    assert get(idle, "/backtests", series_id=name) == []


def test_series_must_exist_and_share_a_kind(idle, name):
    upload(idle, name, prices())
    assert "no stored series" in problem(post(idle, [name, f"{name}w"]), 404)
    upload(idle, f"{name}w", prices(), "wind")
    assert "each kind" in problem(post(idle, [name, f"{name}w"]), 422)


def test_a_forecasts_calibration_says_when_its_evidence_is_thin(client, name):
    upload(client, name, prices())
    url = run_forecast(client, ticker=name, model="volt", horizon=50, backtest_origins=25)
    report = get(client, f"{url}/calibration")
    assert (report["origins"], report["baseline"], report["skill_low"]) == (25, "random_walk", None)
    assert -1 < report["skill"] < 1
    assert "too thin" in report["summary"]


@pytest.mark.parametrize("format", ["json", "parquet"])
def test_the_history_is_in_order_of_time_with_one_type_of_time(idle, name, format):
    starts = {"daily": "2020-01-01", "hourly": "2020-02-10T00:00Z", "later": "2021-01-01"}
    panel = {}
    for label, start in starts.items():
        times = pd.date_range(start, periods=60, freq="h" if label == "hourly" else "D")
        panel[name + label] = prices(60).set_axis(times)
        panel[name + label].iloc[7] = float("nan")
        upload(idle, name + label, panel[name + label], "wind")
    accepted = post(idle, list(panel), as_of="2020-12-01").json()
    reply = idle.get(f"/backtests/{accepted['backtest_id']}/history?format={format}")
    assert reply.status_code == 200, reply.text
    found = pd.read_parquet(io.BytesIO(reply.content)) if format == "parquet" else reply.json()
    found = pd.DataFrame(found).assign(time=lambda table: pd.to_datetime(table["time"]))
    assert found["time"].is_monotonic_increasing
    assert len(found) == 120
    for label in ("daily", "hourly"):
        own, sent = found[found["series"] == name + label], panel[name + label]
        assert list(own["time"]) == list(pd.to_datetime(sent.index, utc=True))
        assert list(own["value"]) == pytest.approx(list(sent), nan_ok=True)
