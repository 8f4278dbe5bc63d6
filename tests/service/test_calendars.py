import numpy as np
import pandas as pd
import pytest

from app.calendars import infer_calendar


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("frequency", "start", "kind"),
    [
        ("B", "2020-01-01", "stock"),
        ("B", "2020-01-01T21:00Z", "fx"),
        ("D", "2020-01-01", "stock"),
        ("D", "2020-01-01", "wind"),
        ("h", "2020-01-01T00:00Z", "wind"),
        ("5min", "2020-01-01T00:00Z", "wind"),
        ("W-FRI", "2020-01-01", "stock"),
        ("28D", "2020-01-01", "generic"),
        ("ME", "2020-01-01", "generic"),
        ("BME", "2020-01-01", "stock"),
        ("MS", "2020-01-01", "generic"),
        ("BMS", "2020-01-01", "stock"),
        ("QE", "2000-01-01", "generic"),
        ("YS", "1950-01-01", "generic"),
    ],
)
def test_a_calendar_continues_as_pandas_does_despite_gaps(frequency, start, kind, seed):
    rng = np.random.default_rng(seed)
    times = pd.date_range(start, periods=100, freq=frequency)
    end = int(rng.integers(50, 70))
    past = times[:end].delete(rng.choice(end - 1, 5, replace=False))
    assert infer_calendar(past, kind).after(past[-1], 30).tolist() == times[end : end + 30].tolist()
