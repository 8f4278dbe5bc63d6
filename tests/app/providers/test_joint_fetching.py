"""Joint forecasts whose members have to be fetched."""

import pytest

from tests.support.api import get, problem, submit, upload
from tests.support.providers import wind
from volt_core.errors import DataError

END = "2020-06-01 00:00"
REQUEST = {"as_of": "2020-06-01T00:00Z", "lookback": 50}


def test_fetched_and_stored_members_are_joined_in_order(service, stand_in):
    stand_in.put_wind("27516", wind(END, 100))
    upload(service.client, "mast", wind(END, 100)[:-2], "wind")
    url, job_url = submit(service.client, station_ids=["27516", "mast"], **REQUEST)
    waiting = get(service.client, url)
    assert [member["source"] for member in waiting["members"]] == [None, "upload"]
    assert waiting["origin"] is None
    service.fetch(job_url)
    record = get(service.client, url)
    assert record["origin"] == "2020-06-01T00:00:00Z"
    assert [member["latitude"] for member in record["members"]] == [71, None]
    history = get(service.client, f"{url}/history", series_id="mast")
    assert [row["value"] is None for row in history[-3:]] == [False, True, True]


def test_every_member_that_cannot_be_fetched_is_named(service, stand_in):
    stand_in.put_wind("27516", wind(END, 100))
    _, job_url = submit(service.client, station_ids=["11111", "27516", "22222"], **REQUEST)
    with pytest.raises(DataError, match="2 of the 3 series cannot be used: '11111', '22222'"):
        service.fetch(job_url)


@pytest.mark.parametrize(
    ("tickers", "words"), [(["acme", "ACME"], "more than once"), (["ACME", "EURUSD=X"], "one kind")]
)
def test_what_the_names_show_is_refused_before_any_fetch(service, tickers, words):
    response = service.client.post("/forecasts", json={"tickers": tickers, "horizon": 5})
    assert words in problem(response, 422)
