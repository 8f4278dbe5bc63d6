"""The scans against the loops that they stand for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from volt_core.simulation.device import Device
from volt_core.simulation.scans import affine_map, autoregression, kalman_gains

TORCH = Device("cpu", on_torch=True)
pytestmark = pytest.mark.parametrize("steps", [1, 2, 64, 65, 3000])


def test_an_autoregression(steps):
    decay, kicks = np.array([0.0, 0.3, 1.0]), np.random.default_rng(0).normal(size=(steps, 3))
    expected = [np.full(3, 2.0)]
    for kick in kicks[:-1]:
        expected.append(decay * expected[-1] + kick)
    found = autoregression(*map(TORCH.put, (expected[0], decay, kicks)))
    assert_allclose(TORCH.get(found), expected, atol=1e-11)


def test_kalman_gains_from_pure_noise_to_pure_walk(steps):
    added = np.random.default_rng(0).lognormal(size=(steps, 3)) * [1e-9, 1, 1e9]
    expected, variance = [], 0.4
    for row in added:
        variance = (variance + row) / (variance + row + 1)
        expected.append(variance)
    assert_allclose(TORCH.get(kalman_gains(0.4, TORCH.put(added))), expected, rtol=1e-10)


def test_an_affine_map(steps):
    x = np.random.default_rng(0).normal(size=(steps, 3))
    found = affine_map(lambda x: 5 + x.cumsum(0), TORCH.put(x), TORCH)
    assert_allclose(TORCH.get(found), 5 + x.cumsum(0), atol=1e-11)
