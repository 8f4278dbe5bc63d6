"""A made-up wind site with its weather forecasts."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def windy_site(hours=1000, seed=0):
    """Hourly speeds, and 36-hour forecasts issued twice a day until well after the last one."""
    rng = np.random.default_rng(seed)
    times = pd.date_range("2024-01-01", periods=hours + 400, freq="h", tz="UTC")
    truth = 6 * np.exp(lfilter([0.12], [1, -0.95], rng.normal(size=len(times))))
    issue = np.repeat(np.arange(0, len(times) - 36, 12), 36)
    valid = issue + np.arange(len(issue)) % 36 + 1
    speed = (truth[valid] * rng.lognormal(0.1, 0.08, len(valid))).round(2)
    weather = pd.DataFrame({"time": times[valid], "issued": times[issue], "speed": speed})
    speeds = pd.Series(truth.round(2), times.rename("time"), name="speed")[:hours]
    return speeds, weather.sort_values(["time", "issued"], ignore_index=True)
