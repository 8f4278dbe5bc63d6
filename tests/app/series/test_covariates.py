"""Covariates in the store."""

from tests.support.api import get, post_rows, problem

NOON, ONE, SIX = "2024-03-01T12:00:00Z", "2024-03-01T13:00:00Z", "2024-03-01T06:00:00Z"


def test_rows_merge_by_both_times_and_by_column(idle, name):
    path, rows = f"/series/{name}/covariates", [{"time": NOON, "issued": SIX, "speed": 5}]
    problem(idle.post(path, json=rows), 404)
    post_rows(idle, name, [SIX], [3], "wind")
    assert get(idle, path) == []

    def counts(response):
        return [response.raise_for_status().json()[key] for key in ("rows", "added", "changed")]

    assert counts(idle.post(path, json=rows)) == [1, 1, 0]
    assert counts(idle.post(path, json=rows)) == [1, 0, 0]
    file = f"valid_time;run;t'2m\n{NOON};{SIX};-3,5\n{NOON};;1,5\n{ONE};;2,5"
    assert counts(idle.post(path, files={"file": ("w.csv", file)})) == [3, 2, 1]
    assert "Row 2" in problem(idle.post(path, json=[rows[0], rows[0] | {"speed": 6}]), 422)
    assert get(idle, path, to=NOON) == [
        {"time": NOON, "issued": None, "speed": None, "t'2m": 1.5},
        {"time": NOON, "issued": SIX, "speed": 5, "t'2m": -3.5},
    ]
    exported = idle.get(path, params={"format": "parquet"}).content
    assert counts(idle.post(path, content=exported)) == [3, 0, 0]
    assert idle.delete(path).status_code == 204
    assert get(idle, path) == []
