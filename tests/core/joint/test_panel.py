import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from volt_core import DataError, OptionError
from volt_core.joint.panel import distances, prepare_panel
from volt_core.options import check_joint_model, resolve_model


def prices(n, names, freq="B"):
    moves = 0.01 * np.random.default_rng(0).standard_normal((n, len(names)))
    index = pd.date_range("2020-01-01", periods=n, freq=freq)
    return pd.DataFrame(100 * np.exp(moves.cumsum(0)), index, list(names))


def test_series_that_partly_overlap_share_one_clock():
    frame = prices(200, "abc")
    frame.iloc[:120, 0] = frame.iloc[-7:, 1] = frame.iloc[-2:] = frame.iloc[150, 2] = np.nan
    panel = prepare_panel(frame[::-1], "stock", 100)
    assert panel.names == ["a", "b", "c"]
    assert panel.behind == [0, 5, 0]
    assert [len(history) for history in panel.histories] == [78, 100, 100]
    for name, history in zip(panel.names, panel.histories, strict=True):
        first = frame.index.get_loc(panel.histories[1].times[0])
        assert (frame[name].to_numpy()[first + history.steps] == history.values).all()


def test_a_gap_in_wind_timestamps_is_elapsed_time():
    frame = prices(100, "ab", "h")
    frame.iloc[-1, 0] = np.nan
    assert prepare_panel(frame.drop(frame.index[-6:-1]), "wind", 50).behind == [6, 0]


def test_one_error_names_every_unusable_series():
    names = ["good", "fine", "short", "flat", "minus", "stale", "apart", "twin", "twin", "text"]
    frame = prices(800, names).astype({"text": object})
    frame.iloc[:-10, 2] = frame.iloc[400:, 5] = np.nan
    frame.iloc[:, 3], frame.iloc[-5, 4], frame.iloc[3, 9] = 7.0, -1.0, "n/a"
    frame.iloc[600:, 6] = np.nan
    with pytest.raises(DataError) as caught:
        prepare_panel(frame, "stock", 100)
    message = str(caught.value)
    for reason in (
        "8 of the 10 series",
        "'short': The history is too short",
        "'flat': The history is constant",
        "'minus': Prices must be positive",
        "'stale': It ends 400 steps before",
        "'apart': It does not overlap",
        "'twin': 2 columns have this name",
        "'text': The series must hold only numbers",
    ):
        assert message.count(reason) == 1
    assert "'fine':" not in message
    assert "used: 'short', 'flat', 'minus', 'stale', 'apart', 'twin', 'text'. " in message[:100]


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        (np.ones((50, 2)), "takes a pandas DataFrame"),
        (pd.DataFrame(), "no columns"),
        (prices(50, "ab")[:0], "0 observations"),
        (pd.concat(2 * [prices(50, "ab")]), "more than one row at 2020-01-01"),
    ],
)
def test_a_bad_frame_is_refused(frame, reason):
    with pytest.raises(DataError, match=reason):
        prepare_panel(frame, "stock", 100)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ("gjr_garch", "no joint form. Use one of: auto, volt, magpie"),
        ({"name": "volt", "engine": "dense"}, "needs 'linear'"),
        ({"name": "magpie", "volatility": "garch"}, "needs 'gpcv'"),
    ],
)
def test_a_model_with_no_joint_form_is_refused(model, reason):
    with pytest.raises(OptionError, match=reason):
        check_joint_model(resolve_model(model, "stock"))


def test_distances_follow_great_circles_in_the_order_of_the_names():
    places = {"pole": (90, 0), "west": (0, 179.5), "east": (0, -179.5), "unused": (1, 1)}
    degree = 111.195
    expected = degree * np.array([[0, 1, 90], [1, 0, 90], [90, 90, 0]])
    assert distances(places, ["east", "west", "pole"]) == pytest.approx(expected, rel=1e-5)
    assert distances([(10, 20), (-10, -160)])[0, 1] == pytest.approx(180 * degree, rel=1e-5)


def test_missing_and_impossible_coordinates_are_named():
    with pytest.raises(OptionError, match="no coordinates for 'b', 'c'"):
        distances({"a": (0, 0)}, ["a", "b", "c"])
    for place in ((-105, 40), (np.nan, 0), (1, 2, 3), "north", None):
        with pytest.raises(OptionError, match="coordinates of 'b'"):
            distances({"a": (0, 0), "b": place})


def test_the_panel_loads_neither_torch_nor_numba():
    code = "import sys, volt_core.joint.panel; sys.exit(bool({'torch', 'numba'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
