"""What the store keeps beside a series' values."""

from tests.support.api import get, post_file, post_rows, prices, problem, submit, upload

DAYS = ["2024-03-01", "2024-03-04", "2024-03-05"]


def test_a_bar_lasts_as_long_as_its_close(idle, name):
    def stored():
        return [list(row.values())[1:] for row in get(idle, f"/series/{name}/bars")]

    assert not post_rows(idle, name, DAYS, [11, 11, 11]).json()["has_bars"]
    assert stored() == [[None, None, None, 11]] * 3
    body = {"id": name, "kind": "stock", "timestamps": DAYS, "values": [11, 11, 11]}
    body |= {"open": [10, 10, 0], "high": [12, 12, 5]}
    assert "together" in problem(idle.post("/series", json=body), 422)
    assert "1 values of low" in problem(idle.post("/series", json=body | {"low": [9]}), 422)
    receipt = idle.post("/series", json=body | {"low": [9, 9, None]}).json()
    assert (receipt["has_bars"], receipt["changed"]) == (True, 3)
    assert post_rows(idle, name, DAYS[:2], [11, 11.5]).json()["changed"] == 1
    assert stored() == [[10, 12, 9, 11], [None, None, None, 11.5], [0, 5, None, 11]]
    post_file(idle, f"Date,Open,High,Low,Close\n{DAYS[0]},10,13,9,11\n", id=name)
    assert stored()[0] == [10, 13, 9, 11]
    assert get(idle, f"/series/{name}/observations")[0] == {"time": DAYS[0], "value": 11}


def test_events_are_replaced_and_a_forecast_keeps_its_own(idle, name):
    path, sent = f"/series/{name}/events", ["2021-02-26T16:30:00-05:00", "2021-02-19"]
    problem(idle.put(path, json=sent), 404)
    upload(idle, name, prices())
    assert get(idle, path) == get(idle, f"{submit(idle, series_id=name)[0]}/events") == []
    assert idle.put(path, json=sent).json() == sorted(sent)
    assert "'soon'" in problem(idle.put(path, json=["soon"]), 422)
    assert "array" in problem(idle.put(path, json={"events": sent}), 422)
    assert get(idle, path) == sorted(sent)
    url, _ = submit(idle, series_id=name)

    firms = f"ticker,date\nOTHER,2021-01-04\n{name},2021-01-05\n"
    assert idle.put(path, files={"file": ("f", firms)}).json() == ["2021-01-05"]
    assert idle.put(path, content="2021-01-06").json() == ["2021-01-06"]
    assert idle.delete(path).status_code == 204
    assert get(idle, path) == []
    assert get(idle, f"{url}/events") == [
        {"time": "2021-02-19", "step": -2},
        {"time": "2021-03-01", "step": 4},
    ]
