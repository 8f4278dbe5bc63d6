from tests.support.api import get, post_file, post_rows, problem

WIDE = "Date;A;B\n02.01.2024;1,5;10\n03.01.2024;NaN;11\n04.01.2024;1,7;12\n05.01.2024;1,6;13\n"


def values(client, name):
    return [row["value"] for row in get(client, f"/series/{name}/observations")]


def test_the_reply_says_what_was_read(idle, name):
    fields = {"column": "A", "date_order": "dmy", "calendar": "XETR"}
    receipt = post_file(idle, WIDE, id=name, latitude="50.1", longitude="8.7", **fields).json()
    expected = {"column": "A", "decimal": ",", "missing": {"NaN": 1}, "end": "2024-01-05"}
    assert expected.items() <= receipt["read"].items()
    assert receipt["read"]["frequency"] == receipt["frequency"] is not None
    post_rows(idle, name, ["2024-01-08"], [2])
    stored = {"calendar": "XETR", "latitude": 50.1, "longitude": 8.7, "source": "upload"}
    assert stored.items() <= get(idle, f"/series/{name}").items()
    assert values(idle, name) == [1.5, None, 1.7, 1.6, 2]


def test_a_preview_stores_nothing(idle, name):
    response = post_file(idle, WIDE, id=name, column="A", preview="true")
    assert response.status_code == 200
    assert [row["value"] for row in response.json()["rows"]] == [1.5, None, 1.7, 1.6]
    assert response.json()["read"]["columns"] == ["A", "B"]
    problem(idle.get(f"/series/{name}"), 404)


def test_all_series_are_stored_or_none(idle, name):
    fields = {"id": name + "-{}", "all_series": "true"}
    assert "Series 'B'" in problem(post_file(idle, WIDE.replace("13", "-1"), **fields), 422)
    post_rows(idle, f"{name}-B", ["2024-01-02"], [1], "wind")
    problem(post_file(idle, WIDE, **fields), 409)
    problem(idle.get(f"/series/{name}-A"), 404)
    idle.delete(f"/series/{name}-B")
    assert [each["id"] for each in post_file(idle, WIDE, **fields).json()] == [
        f"{name}-A",
        f"{name}-B",
    ]
    assert values(idle, f"{name}-B") == [10, 11, 12, 13]


def test_bad_options_are_refused(idle):
    for fields, cause in [
        ({"timezone": "Mars"}, "time zone"),
        ({"encoding": "rot13"}, "`encoding`"),
        ({"calendar": "Mars"}, "calendar"),
        ({"latitude": "1"}, "together"),
        ({"all_series": "true", "id": "X"}, "{}"),
    ]:
        assert cause in problem(post_file(idle, WIDE, column="A", **fields), 422)
