"""Infer a calendar as a forecast does, from times alone."""

import numpy as np
import pandas as pd

from volt_core.data.observing import with_calendar
from volt_core.data.series import TimeSeries


def infer_calendar(index, kind, *, name=None, series_id=None):
    values = pd.Series(1.0 + np.arange(len(index)), index)
    return with_calendar(TimeSeries.of(values, kind, name=series_id, calendar=name)).calendar
