"""A wind farm whose weather forecasts have known errors."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

CAPACITY = 2000.0


def reverting(shocks, hours):
    """Of variance 1 along the last axis."""
    phi = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)


def output(speed):
    return CAPACITY * np.clip((speed - 4) / 8, 0, 1)


def site(days, seed=0, error=1.2):
    """Hourly speeds, and a weather forecast of them with no issue times."""
    rng = np.random.default_rng(seed)
    times = pd.date_range("2023-01-01 01:00", periods=24 * days, freq="h", tz="UTC")
    forecast = 8 + 3 * reverting(rng.standard_normal(len(times)), 15)
    forecast = gaussian_filter1d(forecast, 1.5)  # as smooth as a weather model's
    speed = forecast + error * reverting(rng.standard_normal(len(times)), 5)
    weather = {"time": times, "speed": forecast.clip(0), "direction": np.arange(len(times)) % 360}
    return pd.Series(speed.clip(0), times), pd.DataFrame(weather)


def runs(weather, second_day_error=0.0):
    """As issued each midnight for two days, the second of them with a further error."""
    first = weather.assign(issued=weather.time.dt.ceil("D") - pd.Timedelta(days=1))
    noise = second_day_error * reverting(np.random.default_rng(1).standard_normal(len(first)), 8)
    second = first.assign(
        issued=first.issued - pd.Timedelta(days=1), speed=abs(first.speed + noise)
    )
    return pd.concat([first, second], ignore_index=True)
