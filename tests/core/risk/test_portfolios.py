import numpy as np
import pytest
from scipy import stats

from volt_core import risk
from volt_core.risk.assets import Asset
from volt_core.risk.attribution import attribute
from volt_core.risk.currencies import currency_of
from volt_core.risk.portfolios import Portfolio
from volt_core.risk.positions import allocate


def assets_of(paths, start=100.0, kind="generic", model="auto"):
    """From (n_paths, horizon, series)."""
    return {
        name: Asset(start, kind, model, lambda own=own: own)
        for name, own in zip("ABC", np.moveaxis(paths, -1, 0), strict=False)
    }


def test_contributions_match_the_gaussian_closed_form():
    covariance = np.array([[4, 1.5, 2.4], [1.5, 2, 1], [2.4, 1, 3]])
    moves = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, (200_000, 1))
    units = np.array([3.0, 1.0, -1.0])
    held = allocate(assets_of(100 + moves), dict(zip("ABC", units, strict=True)), None, None)
    found, z = attribute(held, 0.99), stats.norm.ppf(0.99)
    slopes = units * (covariance @ units) / np.sqrt(units @ covariance @ units)
    np.testing.assert_allclose(found["value_at_risk"], slopes * z, atol=0.2)
    np.testing.assert_allclose(
        found["expected_shortfall"], slopes * stats.norm.pdf(z) / 0.01, atol=0.2
    )
    assert found["exposure"].tolist() == [300, 100, -100]


@pytest.mark.parametrize("floor", [-np.inf, 100], ids=["smooth", "tied at a floor"])
@pytest.mark.parametrize("level", [0.2, 0.95, 0.99])
def test_contributions_sum_to_the_whole(floor, level):
    paths = (100 + np.random.default_rng(1).standard_t(3, (1001, 4, 3))).clip(min=floor)
    held = allocate(assets_of(paths), None, {"A": 0.7, "B": 0.2, "C": 0.4}, 1e6)
    sums = attribute(held, level).groupby("step")[["value_at_risk", "expected_shortfall"]].sum()
    for name in sums:
        whole = getattr(risk, name)(held.position(), level).value
        np.testing.assert_allclose(sums[name], whole, atol=1e-6)


def test_an_unresolved_or_infinite_shortfall_has_no_parts():
    paths = np.random.default_rng(2).lognormal(size=(1000, 2, 2))
    few = attribute(allocate(assets_of(paths[:50]), 1.0, None, None), 0.99)
    assert few["value_at_risk"].isna().all() and not few["resolved"].any()
    short = attribute(allocate(assets_of(paths, 1, "wind", "volt"), -1.0, None, None), 0.99)
    assert short["expected_shortfall"].isna().all() and short["value_at_risk"].notna().all()


@pytest.mark.parametrize(
    ("amounts", "doubted"),
    [
        ([100], True),
        ([60, 40], True),
        ([1, 1], True),
        ([12.5, 3], True),
        ([1], False),
        ([1, -1], False),
        ([1.3, -0.3], False),
    ],
)
def test_shares_that_look_like_counts(amounts, doubted):
    named = dict(zip("AB", amounts, strict=False))
    assert bool(Portfolio(shares=named).doubts({})) == doubted
    assert Portfolio(units=named).doubts({}) == []


@pytest.mark.parametrize(
    ("arguments", "currency"),
    [
        (("BRK.B", "stock"), "USD"),
        (("sap.de", "stock"), "EUR"),
        (("^N225", "stock"), "JPY"),
        (("BTC-EUR", "stock"), "EUR"),
        (("EURUSD=X", "fx"), "USD"),
        (("JPY=X", "fx"), "JPY"),
        (("CSPX.L", "stock", None, "USD"), "USD"),
        (("SAP", "stock", "€", "USD"), "EUR"),
        (("MAST", "wind", "m/s"), None),
    ],
)
def test_currencies(arguments, currency):
    assert currency_of(*arguments) == currency


def test_pence_beside_pounds_matter_only_to_counts():
    currencies, amounts = {"A": "GBp", "B": "GBP"}, {"A": 0.5, "B": 0.5}
    assert Portfolio(shares=amounts).doubts(currencies) == []
    assert "added as they stand" in Portfolio(units=amounts).doubts(currencies)[0]
