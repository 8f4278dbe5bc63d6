"""Units and zones that files state, and the library's conversions."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import volt_core
from app.cli import cli
from tests.support.files import read, refusal, rows
from volt_core.errors import OptionError

BODY = "2024-07-01 12:00,26\n2024-07-01 13:00,31\n"


@pytest.mark.parametrize(
    ("head", "kind", "unit", "first"),
    [
        ("time,Wind Spd (km/h)", "wind", "km/h", 26),
        ("time,wind_speed_80m_m_s", "wind", "m/s", 26),
        ("time,speed\uff08m s\u207b\u00b9\uff09", "wind", "m/s", 26),
        ("time,WindSpeedMPH", "wind", "mph", 26),
        ("time,speed\n,kt", "wind", "knots", 26),
        ("time,speed [0.1 m/s]", "wind", "m/s", 2.6),
        ("FF = wind speed (in 0.1 m/s)\nFX = gust (in knots)\n\ntime,FF", "wind", "m/s", 2.6),
        ("Units: tenths of knots\n\ntime,speed", "wind", "knots", 2.6),
        *(
            (f"time,speed ({scale})", "wind", "m/s", 2.6)
            for scale in [
                "m/s x 10",
                "m/s*10",
                "10*m/s",
                ".1 m/s",
                "x0.1 m/s",
                "m/s x 0.1",
                "dm/s",
                "10^-1 m/s",
                "tenths of a m/s",
                "1/10 m/s",
            ]
        ),
        ("time,speed m/s / 10 m", "wind", "m/s", 26),
        ("time,speed (10.1 m) m/s", "wind", "m/s", 26),
        ("time,speed\n,0.1 m/s", "wind", "m/s", 2.6),
        ("Wind speed in 0.1 m/s\ntime,FF", "wind", "m/s", 2.6),
        ("Wind speed of gusts in knots\ntime,FF", "wind", None, 26),
        ("time,power_kw", "power", "kW", 26),
        ("time,power_kw", "wind", None, 26),
        ("time,Turbine 2 MW", "power", None, 26),
        ("time,latency (ms)", "generic", None, 26),
        ("time,MW", "stock", None, 26),
    ],
)
def test_the_unit_is_read(head, kind, unit, first):
    series = read(f"{head}\n{BODY}", kind).series
    assert (series.unit, series.values[0]) == (unit, first)


@pytest.mark.parametrize(
    ("head", "hour"),
    [
        ("time (Europe/Paris),speed", "10:00"),
        ("TIME (EUROPE/PARIS),speed", "10:00"),
        ("time (UTC+1),speed", "11:00"),
        ("time (UTC+05:30),speed", "06:30"),
        ("time (CET),speed", "10:00"),
        ("Time zone: America/New_York\n\ntime,speed", "16:00"),
        ("Time zone: America/New_York\n\ntime_utc,speed", "12:00"),
        ("Owner: Europe/Paris\n\ntime,speed", "12:00"),
    ],
)
def test_the_zone_is_read_unless_it_is_given(head, hour):
    assert rows(f"{head}\n{BODY}", "wind")[0][0] == f"2024-07-01T{hour}:00Z"
    assert rows(f"{head}\n{BODY}", "wind", timezone="Asia/Tokyo")[0][0] == "2024-07-01T03:00:00Z"


def test_the_library_and_the_command_convert(tmp_path):
    times = pd.date_range("2024-07-01", periods=48, freq="h", tz="UTC", name="time")
    wind = pd.Series(np.random.default_rng(0).gamma(9, 1, 48), times, name="speed (m/s)")
    result = volt_core.forecast(wind, 2, "random_walk", "wind", unit="m/s")
    bands = result.bands(unit="kph", timezone="Europe/Paris")
    assert bands.index[0].isoformat() == "2024-07-03T02:00:00+02:00"
    np.testing.assert_allclose(bands["p95"], 3.6 * result.bands()["p95"])
    assert bands["step"].tolist() == [1, 2]
    with pytest.raises(OptionError, match="m/s cannot be converted to kW"):
        result.bands(unit="kW")

    wind.to_csv(file := tmp_path / "mast.csv")
    flags = "--kind wind --horizon 2 --model random_walk --format csv --to-unit km/h"
    printed = CliRunner().invoke(
        cli, ["forecast", str(file), *flags.split(), "--to-timezone", "Europe/Paris"]
    )
    time, *numbers = printed.stdout.splitlines()[1].split(",")
    assert time == "2024-07-03T02:00:00+02:00"
    np.testing.assert_allclose(list(map(float, numbers)), bands.iloc[0])


@pytest.mark.parametrize("name", ["value (m/s)", "F (knots)", "Spd80mN"])
def test_a_speed_is_no_price(name):
    assert "Set `kind` to wind" in refusal(f"time,{name}\n{BODY}")


@pytest.mark.parametrize("name", ["wd_80m_avg", "Wind From", "azimuth"])
def test_a_direction_is_no_speed(name):
    assert "is a direction" in refusal(f"time,{name}\n{BODY}", "wind")
