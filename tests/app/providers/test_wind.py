"""NOAA's yearly files, and the station search."""

import numpy as np
import pandas as pd
import pytest

from app.providers.base import ProviderError
from tests.support.api import get, problem
from tests.support.providers import HTML, wind


def age(service):
    service.sql(
        "UPDATE series SET fetch_state = CAST(regexp_replace(CAST(fetch_state AS text), "
        """'"at": "[0-9]{4}', '"at": "2000', 'g') AS jsonb)"""
    )


def test_wind_across_new_year_with_sentinels_and_flags(service, stand_in):
    speeds = wind("2020-01-01 02:00", 200)
    speeds.iloc[-5] = -99
    stand_in.put_wind("27516", speeds, flags={speeds.index[-7]: 3})
    stand_in.files[max(stand_in.files)] += "27516 20200101 0205 2020"
    record = service.request(station_id="27516", as_of="2020-01-01T02:00Z", lookback=100)
    assert (record["kind"], record["origin"]) == ("wind", "2020-01-01T02:00:00Z")
    assert (record["data_range"]["observations"], record["warnings"]) == (100, [])
    expected = speeds.tolist()
    expected[-5] = expected[-7] = None
    assert list(service.values("27516").values()) == expected
    series = get(service.client, "/series/27516")
    assert (series["source"], series["latitude"], series["longitude"]) == ("uscrn", 71, -156)
    assert len(stand_in.asked("subhourly")) == 2


def test_as_of_fetches_the_years_that_it_needs_once(service, stand_in):
    for end in ("2013-01-01 00:00", "2019-01-01 00:00"):
        stand_in.put_wind("03047", wind(end, 100))
    for day in ("2019-01-01", "2013-01-01", "2019-01-01"):
        record = service.request(station_id="3047", as_of=day, lookback=50)
        assert record["origin"] == f"{day}T00:00:00Z"
    assert [path.split("/")[3] for path in stand_in.asked("subhourly")] == ["2018", "2012"]


def test_a_new_years_file_may_not_exist_yet(service, stand_in):
    stand_in.put_wind("03047", wind("2019-12-31 23:00", 100))
    record = service.request(station_id="03047", as_of="2020-01-01T00:30Z", lookback=50)
    assert record["origin"] == "2019-12-31T23:00:00Z"


def test_stale_wind_is_merged_or_used_with_a_warning(service, stand_in):
    speeds = wind(pd.Timestamp.now("UTC").floor("5min"), 120)
    stand_in.put_wind("03047", speeds.iloc[:100])
    service.request(station_id="03047", lookback=50)
    age(service)
    stand_in.fault = (200, HTML, {})
    assert "web page" in service.request(station_id="03047", lookback=50)["warnings"][0]
    stand_in.fault = None
    stand_in.put_wind("03047", speeds.iloc[100:])
    assert service.request(station_id="03047", lookback=50)["warnings"] == []
    assert list(service.values("03047").values()) == speeds.tolist()


@pytest.mark.parametrize(
    ("server", "asked"),
    [("ranges", [True]), ("no ranges", [True]), ("moved", [True, False]), ("cut", [True, False])],
)
def test_a_refresh_asks_for_what_is_new(service, stand_in, server, asked):
    speeds, request = wind("2020-06-01", 1500), {"station_id": "03047", "lookback": 50}
    request["as_of"] = "2020-06-01T00:00Z"
    stand_in.put_wind("03047", speeds.iloc[:1400].mask(np.arange(1400) == 1390, -99))
    service.request(**request)
    age(service)
    stand_in.reset()
    stand_in.ranges = server != "no ranges"
    stand_in.put_wind("03047", speeds.iloc[{"moved": 7, "cut": 1300}.get(server, 0) :])
    assert service.request(**request)["warnings"] == []
    assert list(service.values("03047").values()) == speeds.tolist()
    assert ["Range" in sent for path, sent in stand_in.requests if "2020" in path] == asked
    line = len(*stand_in.files.values()) // 1500
    assert server != "ranges" or stand_in.requests[0][1]["Range"] == f"bytes={824 * line}-"


def test_closed_empty_and_windless_stations(service, stand_in):
    stand_in.put_wind("54851", wind("2016-09-18", 100))
    assert "ends at 2016-09-18" in service.request(station_id="54851", lookback=50)["warnings"][0]
    with pytest.raises(ProviderError, match="no wind from TX Dune City"):
        service.request(station_id="03047")
    with pytest.raises(ProviderError, match="no station '03074'"):
        service.request(station_id="03074")


def test_station_search(service, stand_in):
    def ids(**query):
        return [row["station_id"] for row in get(service.client, "/stations", **query)]

    stand_in.fault = (200, HTML, {})
    assert "web page" in problem(service.client.get("/stations"), 503)
    stand_in.reset()
    assert ids() == ["27516", "54851", "03047"]
    assert ids(q="dune") == ["03047", "54851"]
    assert ids(q="tx dun") == ids(q="3047") == ["03047"]
    assert ids(q="utqiagvik") == ids(q="Utqiaġvik, AK") == ["27516"]
    assert ids(q="windless") == ids(q="%") == []
    near = get(service.client, "/stations", latitude=32, longitude=-102, limit=2)
    # One degree along a meridian.
    assert [(row["station_id"], row["distance_km"]) for row in near] == [
        ("54851", 0),
        ("03047", 111.2),
    ]
    assert len(stand_in.requests) == 1
    problem(service.client.get("/stations?latitude=32"), 422)
    problem(service.client.get("/stations?latitude=nan&longitude=0"), 422)
    service.sql("UPDATE providers SET stations_fetched_at = '2000-01-01'")
    stand_in.fault = (500, b"", {})
    assert ids(q="dune") == ["03047", "54851"]
