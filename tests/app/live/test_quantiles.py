import numpy as np
import pytest

from app.live.measures import LEVELS, score_quantiles
from app.live.quantiles import pack_quantiles, unpack_quantiles

SHAPE = (1000, 100)
DRAWS = {
    "heavy tails": ("stock", lambda rng: 100 * np.exp(0.05 * rng.standard_t(3, SHAPE))),
    "calm": ("wind", lambda rng: rng.normal(1, 2, SHAPE).clip(0)),
    "whole knots": ("wind", lambda rng: rng.poisson(6, SHAPE) * 0.514),
    "crowded near nothing": ("wind", lambda rng: 2000 * rng.random(SHAPE) ** 12),
    "nearly always calm": ("wind", lambda rng: rng.normal(-2, 1, SHAPE).clip(0)),
    "constant": ("stock", lambda rng: np.full(SHAPE, 3.1)),
}


@pytest.mark.parametrize("case", DRAWS)
def test_packed_quantiles_score_as_the_exact_ones_do(case):
    kind, draw = DRAWS[case]
    rng = np.random.default_rng(0)
    exact = np.quantile(draw(rng), LEVELS, axis=0)
    kept = unpack_quantiles(pack_quantiles(exact, kind), kind)
    np.testing.assert_array_equal(np.sign(np.diff(kept, axis=0)), np.sign(np.diff(exact, axis=0)))
    for outcomes in draw(rng)[:10]:
        found, expected = (
            score_quantiles(each, outcomes, kind, np.random.default_rng(1))
            for each in (kept, exact)
        )
        np.testing.assert_allclose(found.crps, expected.crps, rtol=1e-3)
        np.testing.assert_allclose(found.rank, expected.rank, atol=3e-3)
        np.testing.assert_array_equal(found.absolute_error, expected.absolute_error)


def test_a_quantile_takes_about_a_byte():
    kind, draw = DRAWS["heavy tails"]
    exact = np.quantile(draw(np.random.default_rng(0)), LEVELS, axis=0)
    assert len(pack_quantiles(exact, kind)) < 1.1 * exact.size


def test_quantiles_that_overflowed_are_kept():
    exact = np.exp(LEVELS)[:, None].copy()
    exact[0], exact[-1] = 0, np.inf
    np.testing.assert_allclose(
        unpack_quantiles(pack_quantiles(exact, "stock"), "stock"), exact, 1e-3
    )
