"""Prices that jump at known steps, each with the parts to forecast it with."""

import numpy as np
import pandas as pd


def with_jumps(times, jumps, size, seed):
    returns = np.random.default_rng(seed).normal(0, 0.01, len(times)) * np.where(jumps, size, 1)
    return pd.Series(100 * np.exp(returns.cumsum()), times)


def earnings(seed, size=3.0):
    """A constant-volatility model's 90% band holds about 44% of these report days."""
    times = pd.bdate_range("2012-01-02", periods=3000)
    jumps = np.arange(len(times)) % 63 == 17
    return with_jumps(times, jumps, size, seed), {"events": times[jumps]}


def openings(seed, size=5.0):
    """It holds about 35% of these opening bars."""
    days = pd.bdate_range("2024-01-02", periods=115).to_numpy()
    clock = pd.timedelta_range("9.5h", periods=26, freq="15min").to_numpy()
    times = pd.DatetimeIndex((days[:, None] + clock).ravel())
    return with_jumps(times, np.arange(len(times)) % 26 == 0, size, seed), {}
