"""The same data gives the same forecast, whatever holds it."""

import numpy as np
import pandas as pd
import pytest
import torch

import volt_core
from tests.support.simulations import random_walk, wind
from volt_core import risk

PRICES = random_walk(300, 0)
FRAME = pd.DataFrame({"a": PRICES, "b": random_walk(300, 1)})
INDEXES = {
    "dates": PRICES.index.date,
    "periods": PRICES.index.to_period("D"),
    "text": PRICES.index.astype(str),
    "arrow": PRICES.index.astype("timestamp[us][pyarrow]"),
    "text with offsets": PRICES.index.tz_localize("UTC").tz_convert("Europe/Paris").astype(str),
}


def paths(series, **arguments):
    forecast = volt_core.forecast_joint if isinstance(series, pd.DataFrame) else volt_core.forecast
    return forecast(series, **{"horizon": 5, "n_paths": 10} | arguments).paths


@pytest.mark.parametrize("table", [PRICES, FRAME], ids=["series", "frame"])
@pytest.mark.parametrize("name", INDEXES)
def test_newest_first_is_sorted_whatever_holds_the_times(name, table):
    np.testing.assert_array_equal(paths(table.set_axis(INDEXES[name])[::-1]), paths(table))


def test_as_of_cuts_an_index_of_dates():
    arguments = {"horizon": 2, "n_paths": 10, "origins": 2}
    dated = volt_core.compare(PRICES.set_axis(INDEXES["dates"]), as_of="2000-10-02", **arguments)
    assert dated == volt_core.compare(PRICES[:"2000-10-02"], **arguments)


@pytest.mark.parametrize(
    "series", [PRICES.set_axis(PRICES.index.strftime("%d/%m/%Y")), FRAME.stack()]
)
def test_an_index_whose_order_cannot_be_known_is_refused(series):
    with pytest.raises(volt_core.DataError, match="cannot be read as times"):
        paths(series)


@pytest.mark.parametrize(
    "hold",
    [
        lambda values: np.ma.masked_equal(np.nan_to_num(values, nan=9e36), 9e36),
        lambda values: [pd.NA if np.isnan(value) else value for value in values],
        lambda values: pd.Series(values, dtype="Float64"),
    ],
    ids=["masked", "list", "nullable"],
)
def test_every_mark_of_a_missing_value_is_a_nan(hold):
    values = PRICES.to_numpy(copy=True)
    values[-3] = np.nan
    np.testing.assert_array_equal(paths(hold(values)), paths(values))


@pytest.mark.parametrize("series", [FRAME.reset_index(), PRICES.index, PRICES.to_numpy() + 1j])
def test_times_and_complex_numbers_are_not_forecast_as_values(series):
    with pytest.raises(volt_core.DataError, match="only numbers: its type is"):
        paths(series)


@pytest.mark.parametrize("table", [PRICES, FRAME], ids=["series", "frame"])
def test_numpy_scalars_and_a_torch_device_are_as_good_as_plain_ones(table):
    model = {"name": "auto", "mean": "ema", "k": np.int64(50), "leverage": np.False_}
    found = paths(
        table,
        model=model,
        horizon=np.int8(127),
        n_paths=np.uint8(255),
        lookback=np.uint16(600),
        device=torch.device("cpu"),
    )
    model |= {"k": 50, "leverage": False}
    expected = paths(table, model=model, horizon=127, n_paths=255, lookback=600, device="cpu")
    np.testing.assert_array_equal(found, expected)


def test_backtests_take_narrow_integers():
    plain = {"horizon": 130, "n_paths": 255, "origins": 3}
    narrow = {name: np.uint8(value) for name, value in plain.items()}
    assert volt_core.compare(PRICES, **narrow) == volt_core.compare(PRICES, **plain)
    found, expected = (volt_core.backtest(PRICES, **each).report() for each in (narrow, plain))
    assert found == expected


def test_a_lookback_is_a_number_before_it_is_held_to_a_limit():
    with pytest.raises(volt_core.OptionError, match="lookback must be a whole number"):
        paths(PRICES, model="gjr_garch", lookback="400")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("model", "kind"),
    [("auto", "stock"), *((m, "wind") for m in ("auto", "volt", "gjr_garch", "climatology"))],
)
def test_log_density_takes_any_container_and_gives_the_impossible_no_chance(model, kind):
    result = volt_core.forecast(wind(300, 0) if kind == "wind" else PRICES, 5, model, kind, 50)
    usual = result.quantiles(0.8)
    expected = result.log_density(usual)
    np.testing.assert_array_equal(result.log_density(pd.Series(usual)), expected)
    found = result.log_density([usual[0], -0.05, np.inf, None, 0])
    np.testing.assert_array_equal(found[:4], [expected[0], -np.inf, -np.inf, np.nan])
    assert np.isfinite(found[4]) == (kind == "wind")
    with pytest.raises(volt_core.DataError, match="each of the 5 steps, but got 3"):
        result.log_density(usual[:3])


def test_how_often_a_station_reported_before_the_lookback_does_not_matter():
    hourly = wind(300, 0)
    earlier = wind(900, 1).set_axis(pd.date_range(end="2019-12-31", periods=900, freq="5min"))
    whole = pd.concat([earlier, hourly])
    expected = paths(hourly, kind="wind", lookback=200)
    np.testing.assert_array_equal(paths(whole, kind="wind", lookback=200), expected)
    arguments = {"horizon": 5, "kind": "wind", "n_paths": 10, "origins": 2, "lookback": 200}
    assert volt_core.backtest(whole, **arguments).report().points == 10


def test_a_portfolio_takes_a_series_of_amounts_labelled_as_the_frame_was():
    joint = volt_core.forecast_joint(FRAME.set_axis([0, 1], axis=1), 3, n_paths=10)
    held = risk.position(joint, units=pd.Series({1: 2.0, 0: -1.0}))
    np.testing.assert_allclose(held.paths, joint.paths @ [-1, 2])
    with pytest.raises(volt_core.OptionError, match="by name"):
        risk.position(joint, units=np.ones(2))
    with pytest.raises(volt_core.OptionError, match="more than one amount"):
        risk.position(joint, units=pd.Series([1.0, 2.0], [0, 0]))
