"""Weather forecasts as people have them."""

import json

import pandas as pd
import pytest

from volt_core import read_covariates
from volt_core.data.wind_columns import wind_columns
from volt_core.errors import DataError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ISSUE = pd.Timestamp("2024-03-13 06:00Z")
TIMES = [pd.Timestamp("2024-03-13 09:00Z"), pd.Timestamp("2024-03-13 12:00Z")]
OPEN_METEO = {
    "latitude": 52.5,
    "utc_offset_seconds": 3600,
    "hourly_units": {"time": "iso8601", "wind_speed_10m": "km/h", "wind_direction_10m": "°"},
    "hourly": {
        "time": ["2024-03-13T10:00", "2024-03-13T13:00"],
        "wind_speed_10m": [18, 36],
        "wind_direction_10m": [270, 0],
    },
}
# Each says 5 m/s from the west at 09:00, and 10 m/s from the north at 12:00.
FILES = {
    "plain": "issued,time,speed,direction\n"
    "2024-03-13T06:00Z,2024-03-13T09:00Z,5,270\n2024-03-13T06:00Z,2024-03-13T12:00Z,10,0",
    "lead": "Init time;Lead (h);Windgeschwindigkeit [km/h];Windrichtung\n"
    "13.03.2024 06:00;3;18,0;270\n13.03.2024 06:00;6;36,0;0",
    "gefcom": "date,hors,u,v\n2024031306,3,5,0\n2024031306,6,0,-10",
    "valid and lead": "time,lead_hours,ws,wd\n2024-03-13 09:00,3,5,270\n2024-03-13 12:00,6,10,0",
    "grib": ",time,step,valid_time,latitude,u10,v10\n"
    "0,2024-03-13 06:00,0 days 03:00:00,2024-03-13 09:00,52,5,0\n"
    "1,2024-03-13 06:00,0 days 06:00:00,2024-03-13 12:00,52,0,-10",
    "rows": json.dumps(
        [
            {"validTime": str(time), "referenceTime": str(ISSUE), "windSpeed": s, "windDir": d}
            for time, s, d in zip(TIMES, (5, 10), (270, 0), strict=True)
        ]
    ),
    "open-meteo json": json.dumps(OPEN_METEO),
    "open-meteo csv": "latitude,longitude,elevation,utc_offset_seconds,timezone,"
    "timezone_abbreviation"
    "\n52.5,13.4,38.0,3600,Europe/Berlin,CET\n\ntime,wind_speed_10m (km/h),wind_direction_10m (°)\n"
    "2024-03-13T10:00,18.0,270\n2024-03-13T13:00,36.0,0\n",
}


@pytest.mark.parametrize("name", FILES)
def test_every_spelling_gives_the_same_rows(name):
    issued = ISSUE.isoformat() if "open-meteo" in name else None
    rows = read_covariates(FILES[name].encode(), issued=issued)
    wind = wind_columns({name: rows[name].to_numpy() for name in list(rows)[2:]}, "wind")
    assert list(wind) == ["speed", "direction"]
    assert (list(rows["time"]), list(rows["issued"])) == (TIMES, [ISSUE] * 2)
    assert [*wind["speed"], *wind["direction"]] == pytest.approx([5, 10, 270, 0])


def test_heights_and_sites():
    file = b"ZONEID,TIMESTAMP,U10,V10,U100,V100\n1,20120101 1:00,3,4,6,8\n2,20120101 1:00,0,1,0,2"
    power = read_covariates(file, "power", series="1").iloc[0]
    assert (power["u_10m"], power["v_100m"], power["issued"]) == (3, 8, pd.NaT)
    assert read_covariates(file, series="2", column="V100").iloc[0]["speed"] == 2
    with pytest.raises(DataError, match=r"'1', '2'\. Set `series`"):
        read_covariates(file)


def test_previous_runs_are_issued_after_their_delay_and_the_stitched_run_is_dropped():
    file = b"time,wind_speed_10m,wind_speed_10m_previous_day1,wind_speed_10m_previous_day2\n"
    rows = read_covariates(file + b"2024-03-13T11:00Z,1,2,3")
    assert list(rows) == ["time", "issued", "speed_10m"]
    assert dict(zip(rows["issued"].dt.strftime("%d %H"), rows["speed_10m"], strict=True)) == {
        "11 18": 3,
        "12 18": 2,
    }


def test_flags_gaps_and_the_hour_that_repeats():
    file = b"time,holiday,note,t2m\n2024-10-27 02:00,True,a,-3\n2024-10-27 02:00,false,b,NA"
    rows = read_covariates(file, "generic", timezone="Europe/Paris")
    assert (list(rows["time"].dt.hour), list(rows["holiday"])) == ([0, 1], [1, 0])
    assert (list(rows)[2:], rows["t2m"].count()) == (["holiday", "t2m"], 1)


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("time,issued,speed\n2024-03-01,2024-03-01,1\n2024-03-02,soon,1", "Row 3: 'soon' is not"),
        ("time,speed\n2024-03-01,1\n2024-03-01,2", "Row 3 repeats a time"),
        ("issued,speed\n2024-03-01,1", "no valid times"),
        ("issued,lead,speed\n2024-03-01,-1,1", "not a lead"),
        ("time,note\n2024-03-01,calm", "no named column of numbers"),
    ],
)
def test_a_fault_is_named(file, cause):
    with pytest.raises(DataError, match=cause):
        read_covariates(file.encode())
