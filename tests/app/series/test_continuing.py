"""A file of several series with no id joins them only if it takes them up where they left off."""

import pandas as pd
import pytest

from tests.support.api import get, post_file, prices


@pytest.fixture
def table(idle, name):
    """Stored until 1 July 2020, from a file with the day first."""
    table = pd.DataFrame({f"{name}{n}": prices(200, n) for n in range(3)}).rename_axis("Date")
    send(idle, table[:"2020-07-01"])
    return table


def send(client, table, **fields):
    content = table.to_csv(date_format="%d/%m/%Y")
    return post_file(client, content, all_series="true", **fields).raise_for_status().json()


@pytest.mark.parametrize("first", ["2020-07-02", "2020-06-01"])
def test_the_next_rows_merge_and_say_so(idle, table, first):
    rows = table[first:"2020-07-02"]
    assert all(each["merges"] for each in send(idle, rows, preview="true"))
    receipts = send(idle, rows, tags="a, b")
    assert [(each["id"], each["added"], each["end"], each["tags"]) for each in receipts] == [
        (id, 1, "2020-07-02", ["a", "b"]) for id in table
    ]
    assert "continues the stored series" in " ".join(receipts[0]["warnings"])


@pytest.mark.parametrize(
    ("first", "last", "scale"),
    [
        ("2020-01-01", "2020-07-01", 1),
        ("2020-06-15", "2020-07-20", 1.01),
        ("2020-07-02", "2020-07-20", 2),
        ("2020-09-14", "2020-09-20", 1),
    ],
    ids=["a copy", "other values", "another level", "much later"],
)
def test_any_other_file_is_stored_apart(idle, table, first, last, scale):
    receipts = send(idle, table[first:last] * scale)
    assert not {each["id"] for each in receipts} & set(table)
    assert "`id` as {}" in receipts[0]["warnings"][-1]
    assert get(idle, f"/series/{table.columns[0]}")["end"] == "2020-07-01"
