"""Scheduled news moves its own series, so it is not correlated as an ordinary step is."""

import numpy as np

from volt_core.data.conditions import shows_event
from volt_core.joint.coupling import Jumps
from volt_core.joint.panel import Panel
from volt_core.joint.twins import drawn_together
from volt_core.models.auto.prices import PriceFit


def ordinary_innovations(fit: PriceFit) -> np.ndarray:
    """NaN at past events, which would make the other steps look less related than they are."""
    if not fit.schedule:
        return fit.innovations
    return np.where(np.isnan(fit.schedule.scales), np.nan, fit.innovations)


def coming_jumps(
    panel: Panel, fits: list[PriceFit], horizon: int, returns: np.ndarray, near: np.ndarray
) -> Jumps:
    """At an event, all the variance beyond an ordinary step's is news."""
    shares = np.zeros((max(panel.behind) + horizon, len(fits)))
    for series, (fit, history) in enumerate(zip(fits, panel.histories, strict=True)):
        steps = panel.behind[series] + horizon
        if fit.schedule and history.events and (times := history.ahead(steps)) is not None:
            scales = fit.schedule.future_scales(fit.volatility.central_variance(steps) ** 0.5)
            shares[-steps:, series] = shows_event(history, times) * (1 - scales**-2).clip(0)
    # A firm's report is its own, or its twin's. A central bank moves every rate that it touches.
    is_stock = panel.histories[0].kind == "stock"
    return Jumps(shares, drawn_together(near, near) if is_stock else returns)
