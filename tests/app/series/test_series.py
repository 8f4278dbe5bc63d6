import io
import json
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import text

from app.api import create_app
from tests.support.api import get, post_file, post_rows, prices, problem, serve, upload

DAYS = ["2024-01-02", "2024-01-03", "2024-01-04"]


def observations(client, name):
    return [(row["time"], row["value"]) for row in get(client, f"/series/{name}/observations")]


@pytest.mark.parametrize(
    "content",
    [
        "date,close\n2024-01-03,\n2024-01-02,1.5\n2024-01-04,3\n",
        "\ufeffDate,Close,Adj Close\r\n2024-01-02,9,1.5\r\n2024-01-03,9,null\r\n2024-01-04,9,3\r\n",
        ",AAPL\n2024-01-02,1.5\n2024-01-02,1.5\n2024-01-03,\n\n2024-01-04,3",
        json.dumps({"id": "ignored", "timestamps": DAYS, "values": [1.5, None, 3]}),
        json.dumps([{"value": v, "time": t} for t, v in zip(DAYS, [1.5, None, 3], strict=True)]),
    ],
)
def test_files_are_read_sorted_and_keep_missing_values(idle, name, content):
    response = post_file(idle, content, id=name, column="")
    assert response.status_code == 201, response.text
    assert observations(idle, name) == list(zip(DAYS, [1.5, None, 3], strict=True))
    summary = get(idle, response.headers["Location"])
    assert (summary["observations"], summary["missing"]) == (3, 1)
    assert (summary["start"], summary["end"]) == (DAYS[0], DAYS[-1])


def test_a_column_can_be_chosen(idle, name):
    receipt = post_file(idle, "date,close,bid\n2024-01-02,1,2\n", id=name, column="bid").json()
    assert receipt["column"] == "bid"
    assert observations(idle, name) == [("2024-01-02", 2)]


def test_a_long_series_round_trips_bit_for_bit_as_json_and_csv(idle, name):
    rng = np.random.default_rng(1)
    values = rng.normal(size=60_000) * 10.0 ** rng.integers(-200, 200, 60_000)
    series = pd.Series(
        values, pd.date_range("1999-12-01", periods=len(values), freq="min", tz="UTC")
    )
    post_file(idle, series.to_csv(), id=name, kind="generic").raise_for_status()
    as_csv = idle.get(f"/series/{name}/observations?format=csv")
    assert as_csv.headers["content-type"].startswith("text/csv")
    frame = pd.read_csv(io.StringIO(as_csv.text))
    assert frame["value"].tolist() == values.tolist()
    assert pd.DatetimeIndex(frame["time"]).equals(series.index)
    assert observations(idle, name) == list(frame.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "series_id", ["^GSPC", "BRK.B", "EURUSD=X", "03047", "São Paulo 7", "a?b#c%2F", "x';--"]
)
def test_real_ids_work_in_paths(idle, series_id):
    location = post_rows(idle, series_id, DAYS, [1, 2, 3]).headers["Location"]
    assert location == f"/series/{quote(series_id, safe='')}"
    assert get(idle, location)["id"] == series_id
    assert len(get(idle, f"{location}/observations")) == 3
    assert idle.delete(location).status_code == 204
    assert series_id in problem(idle.get(location), 404)


def test_a_file_without_an_id_never_merges(idle, name):
    first = post_file(idle, "date,close\n2024-01-02,1\n", f"{name}.csv").json()
    second = post_file(idle, "date,close\n2024-01-02,2\n", f"{name}.csv").json()
    assert (first["id"], first["warnings"]) == (name, [])
    assert second["id"].startswith(f"{name}-")
    assert second["id"] in second["warnings"][0]
    assert observations(idle, name) == [("2024-01-02", 1)]


def test_a_second_upload_merges_by_timestamp(idle, name):
    post_rows(idle, name, DAYS, [1, 2, 3])
    response = post_rows(idle, name, ["2024-01-01", *DAYS], [7, 1, 5, None])
    assert response.status_code == 200
    assert [response.json()[key] for key in ("added", "changed", "missing")] == [1, 2, 1]
    assert observations(idle, name) == list(
        zip(["2024-01-01", *DAYS], [7, 1, 5, None], strict=True)
    )


def test_concurrent_uploads_lose_nothing_and_never_interleave(idle, name):
    shared = pd.bdate_range("2000-01-03", periods=200).strftime("%Y-%m-%d").tolist()

    def post(number):
        return post_rows(idle, name, [*shared, f"2024-01-{number:02}"], [number] * 201).status_code

    with ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(post, range(1, 9))) == [200] * 7 + [201]
    values = [value for _, value in observations(idle, name)]
    assert len(set(values[:200])) == 1
    assert values[200:] == list(range(1, 9))
    assert get(idle, f"/series/{name}")["observations"] == 208


def test_deletes_that_race_with_uploads_leave_no_orphans(idle, idle_app, name):
    def act(number):
        if number % 3 == 2:
            return idle.delete(f"/series/{name}").status_code
        return post_rows(idle, name, [f"{2000 + number}-01-01"], [1]).status_code

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(act, range(45))) <= {200, 201, 204, 404}
    orphans = "SELECT count(*) FROM observations WHERE series_key NOT IN (SELECT key FROM series)"
    with idle_app.state.engine.connect() as connection:
        assert connection.scalar(text(orphans)) == 0


@pytest.mark.parametrize("suffix", ["", "T00:00:00", " 00:00:00+09:00", "T00:00-05:00", "T00:00Z"])
def test_daily_data_keeps_the_date_written(idle, name, suffix):
    post_rows(idle, name, [day + suffix for day in DAYS[:2]], [1, 2])
    post_rows(idle, name, [DAYS[2] + suffix], [3])
    assert [time for time, _ in observations(idle, name)] == DAYS


def test_intraday_data_is_utc_even_when_a_row_falls_on_midnight(idle, name):
    for time in ("2024-01-02T00:00-03:00", "2024-01-02T04:00:00", "2024-01-03T00:00:00+09:00"):
        post_rows(idle, name, [time], [0], "wind").raise_for_status()
    times = [time for time, _ in observations(idle, name)]
    assert times == ["2024-01-02T03:00:00Z", "2024-01-02T04:00:00Z", "2024-01-02T15:00:00Z"]


def test_the_databases_own_zone_moves_no_date(make_settings):
    with make_settings() as settings:
        app = create_app(settings)
        engine = app.state.engine
        with engine.begin() as connection:
            connection.execute(text(f"ALTER DATABASE {engine.url.database} SET timezone = 'UTC+8'"))
        engine.dispose()
        with serve(app) as client:
            assert post_rows(client, "A", DAYS, [1, 2, 3]).json()["start"] == DAYS[0]


def test_a_conflicting_or_faulty_upload_changes_nothing(idle, name):
    post_rows(idle, name, DAYS, [1, 2, 3])
    before = get(idle, f"/series/{name}"), observations(idle, name)
    assert "'stock', not 'wind'" in problem(post_rows(idle, name, DAYS, [4, 5, 6], "wind"), 409)
    assert "times of day" in problem(post_rows(idle, name, ["2024-01-02T10:00"], [4]), 409)
    assert "positive" in problem(post_rows(idle, name, DAYS, [4, 5, 0]), 422)
    assert (get(idle, f"/series/{name}"), observations(idle, name)) == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": [1, float("nan"), 3]}, "values.1: NaN"),
        ({"values": [1, float("inf"), 3]}, "values.1: NaN and infinity"),
        ({"values": [1, 10**400, 3]}, "values.1"),
        ({"values": [1, True, 3]}, "values.1"),
        ({"values": [1, -2, 3]}, "2024-01-03"),
        ({"values": [1, -2, 3], "kind": "wind"}, "negative"),
        ({"values": [1, 2]}, "3 timestamps but 2 values"),
        ({"values": [], "timestamps": []}, "no rows"),
        ({"timestamps": [*DAYS[:2], "04/01/2024"]}, "Row 3"),
        ({"timestamps": [*DAYS[:2], "2024-01-04\x0000:00"]}, "Row 3"),
        ({"timestamps": [*DAYS[:2], "0001-01-01T00:00+09:00"]}, "years"),
        ({"timestamps": [*DAYS[:2], DAYS[0]]}, "Row 3 repeats"),
        ({"timestamps": [1, 2, 3]}, "timestamps.0"),
        ({"kind": "bond"}, "'wind'"),
        ({"valeus": []}, "valeus: Unknown field"),
        ({"id": "a\0b"}, "printable"),
        ({"id": "\ud800"}, "JSON"),
        ({"id": "EUR/USD"}, "slash"),
        ({"id": ".."}, "dots"),
        ({"id": "x" * 129}, "128"),
    ],
)
def test_bad_json_is_refused_with_its_cause(idle, name, change, cause):
    body = {"id": name, "kind": "stock", "timestamps": DAYS, "values": [1, 2, 3]} | change
    headers = {"content-type": "application/json"}
    assert cause in problem(idle.post("/series", content=json.dumps(body), headers=headers), 422)
    problem(idle.get(f"/series/{name}"), 404)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"date,close\n", "no rows"),
        (b"date,a,b\n2024-01-02,1,2\n", "'a', 'b'"),
        (b"date,close,close\n2024-01-02,1,2\n", "several columns"),
        (b"date,close\n2024-01-02,1,234.5\n", "not valid CSV"),
        (b"date,close\n2024-01-02,1\n2024-01-03,lots\n", "Row 3"),
        (b"date,close\n2024-01-02,inf\n", "finite"),
        (b"date,close\n2024-01-02,1\x002\n", "NUL"),
        (b"date" + b",a" * 1000, "1,000 columns"),
        (b'{"timestamps": ["2024-01-02"], "values": [1,]}', "not valid JSON"),
        (b'{"timestamps": ["2024-01-02"], "values": []}', "same length"),
        (b"[1, 2]", "same fields"),
        (b"[" * 5000, "nested over 32"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_files_are_refused_with_their_cause(idle, name, content, cause):
    assert cause in problem(post_file(idle, content, id=name), 422)
    problem(idle.get(f"/series/{name}"), 404)


def test_bad_forms_are_refused(idle):
    content = "date,close\n2024-01-02,1\n"
    assert "'close'" in problem(post_file(idle, content, column="open"), 422)
    assert "colunm: Unknown field" in problem(post_file(idle, content, colunm="close"), 422)
    no_kind = problem(idle.post("/series", files={"file": content}), 422)
    assert "kind: Field required" in no_kind
    assert "wind for wind speeds" in no_kind
    assert "multipart" in problem(idle.post("/series", content=content), 415)
    headers = {"content-type": "multipart/form-data; boundary=x"}
    problem(idle.post("/series", content=content, headers=headers), 400)


def test_an_id_in_the_wrong_case_gets_a_hint(idle, name):
    upload(idle, name, prices(3))
    assert f"Did you mean {name!r}" in problem(idle.get(f"/series/{name.lower()}"), 404)


def test_following_the_links_lists_each_series_once(idle, name):
    for number in range(5):
        upload(idle, f"{name}{number}", prices(3), "fx")
    ids, url = [], "/series?kind=fx&limit=2"
    while url:
        response = idle.get(url)
        assert 1 <= len(response.json()) <= 2
        assert {series["kind"] for series in response.json()} == {"fx"}
        ids += [series["id"] for series in response.json()]
        url = response.links.get("next", {}).get("url")
    assert ids == sorted(set(ids))
    assert len(ids) == int(response.headers["X-Total-Count"]) >= 5
    assert get(idle, "/series", offset=2**62) == []
