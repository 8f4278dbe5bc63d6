"""Series with known parameters."""

import numpy as np
import pandas as pd


def sabr(n, seed, volvol=0.05, start=0.015):
    """Prices and their true volatility under the paper's equation 1."""
    rng = np.random.default_rng(seed)
    volatility = start * np.exp(np.cumsum(volvol * rng.standard_normal(n) - volvol**2 / 2))
    return 100 * np.exp(np.cumsum(volatility * rng.standard_normal(n))), volatility


def random_walk(n, seed, volatility=0.01, drift=0.0):
    steps = np.random.default_rng(seed).normal(drift, volatility, n)
    return pd.Series(100 * np.exp(steps.cumsum()), pd.bdate_range("2000-01-03", periods=n))


def wind(n, seed, mean=1.2, cycle=0.5):
    """Hourly speeds in tenths, with a daily cycle that peaks at 15:00 and spells of calm."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("2020-01-01", periods=n, freq="h")
    weather = np.zeros(n)
    for t in range(1, n):
        weather[t] = 0.8 * weather[t - 1] + 0.33 * rng.standard_normal()
    root = mean + cycle * np.cos(2 * np.pi * (index.hour.to_numpy() - 15) / 24) + weather
    return pd.Series(np.round(np.maximum(root, 0) ** 2, 1), index)
