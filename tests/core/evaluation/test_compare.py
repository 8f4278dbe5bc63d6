import numpy as np
import pandas as pd
import pytest

import volt_core.evaluation.cases
from tests.support.simulations import random_walk, wind

PRICES = pd.DataFrame({"a": random_walk(700, 0), "b": random_walk(700, 1)})


def compare(series=PRICES, models=("volt",), **options):
    return volt_core.compare(series, 5, models, **{"n_paths": 100, "origins": 10} | options)


def test_options_get_labels_and_the_baseline_runs_once():
    shares = []
    models = ["magpie", {"name": "magpie", "k": 50}, {"name": "magpie", "k": 300}, "random_walk"]
    rows = compare(models=models, progress=shares.append).table()
    assert [row["model"] for row in rows] == ["magpie", "magpie(k=50)", "random_walk"]
    for row in rows:
        assert (row["origins"], row["points"], row["independent_windows"]) == (20, 100, 10)
        assert row["skill"] == pytest.approx(1 - row["crps"] / rows[-1]["crps"])
    assert shares == pytest.approx(np.arange(1, 61) / 60)


def test_a_table_of_bars_is_one_series():
    close = PRICES["a"]
    bars = pd.DataFrame({"Open": close, "HIGH": close * 1.01, "low": close * 0.99, "Close": close})
    assert compare(bars.assign(Volume=1e6)).table() == compare({"series": bars}).table()


def test_a_result_does_not_depend_on_its_company():
    alone = compare(PRICES[["b"]]).models[0].by_series[0]
    assert alone == compare(models=["magpie", "volt"]).models[1].by_series[1]


def test_an_origin_that_one_model_refuses_is_left_out_for_all(monkeypatch):
    real = volt_core.evaluation.cases.forecast_history

    def fussy(past, horizon, options, *rest):
        if options.name == "magpie" and past.values[-1] == PRICES["a"].iloc[-6]:
            raise volt_core.FitError("No.")
        return real(past, horizon, options, *rest)

    monkeypatch.setattr(volt_core.evaluation.cases, "forecast_history", fussy)
    for report in compare(models=["volt", "magpie"]).models:
        assert (report.origins, report.skipped_origins, report.points) == (19, 1, 95)
        assert [each.skip_reason for each in report.by_series] == ["magpie: No.", None]


def test_unusable_series_are_named_and_the_rest_are_scored():
    good = PRICES["a"]
    bad = {
        "short": good[:20],
        "flat": good * 0 + 1,
        "spike": good.mask(good == good.iloc[-2], 1e200),
    }
    result = compare({"good": good} | bad, kind="generic")
    assert [each.series for each in result.models[0].by_series] == ["good"]
    for skipped, why in zip(
        result.skipped_series, ["short", "constant", "not finite"], strict=True
    ):
        assert why in skipped.reason
    with pytest.raises(volt_core.DataError, match=r"No series.*'short'.*'flat'"):
        compare(bad, kind="generic")


def test_pooled_scores_do_not_depend_on_the_units_of_a_series():
    plain, mixed = (
        compare(PRICES * [1, unit], ["climatology"], kind="generic").table()[0] for unit in (1, 1e6)
    )
    assert plain["scale"] == "relative"
    for name in ("crps", "nll", "mae", "skill", "skill_low"):
        assert mixed[name] == pytest.approx(plain[name], rel=1e-6)


def test_wind_is_measured_against_climatology_unless_told_otherwise():
    speeds = {"x": wind(600, 0), "y": wind(600, 1)}
    assert compare(speeds, kind="wind").models[0].baseline == "climatology"
    assert compare(speeds, kind="wind", baseline="magpie").models[0].baseline == "magpie"


def test_as_of_hides_the_future():
    changed = PRICES.copy()
    changed.loc["2002-01-05":] = -1
    assert compare(changed, as_of="2002-01-04") == compare(PRICES[:"2002-01-04"])


def test_a_right_model_passes_daily_var_tests():
    result = volt_core.compare(
        random_walk(1500, 3), 1, ["random_walk"], origins=1000, stride=1, n_paths=500
    )
    for test in result.models[0].value_at_risk:
        assert test.breach_rate == pytest.approx(1 - test.level, abs=0.015)
        assert min(test.kupiec_p, test.christoffersen_p) > 0.05


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"models": "volt"}, "must be a list"),
        ({"stride": 0}, "stride must be"),
        ({"as_of": "soon"}, "as_of is 'soon'"),
        ({"series": {}}, "at least one series"),
        ({"series": PRICES[["a", "a"]]}, "different name"),
        ({"series": {"a": PRICES["a"], "b": PRICES["b"].to_numpy()}}, "timestamps"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(volt_core.VoltError, match=message):
        compare(**arguments)
