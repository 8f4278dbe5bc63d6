"""Volt's library: dated data in, dated forecasts out.

The names below load on first use, so a process that only checks requests never pays for torch or
the compiled kernels.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from volt_core.errors import DataError, DeviceError, FitError, OptionError, VoltError

if TYPE_CHECKING:
    from volt_core.data.series import TimeSeries
    from volt_core.evaluation.backtesting import Backtest, backtest
    from volt_core.evaluation.comparing import compare
    from volt_core.evaluation.portfolio_backtest import backtest_portfolio
    from volt_core.evaluation.reports import Comparison
    from volt_core.forecasting import forecast, warm_up
    from volt_core.joint.forecasting import forecast_joint
    from volt_core.joint.result import JointForecast
    from volt_core.reading.covariates import read_covariates
    from volt_core.reading.events import read_events
    from volt_core.reading.files import read_series
    from volt_core.result import Forecast

_HOMES = {
    "Backtest": "evaluation.backtesting",
    "Comparison": "evaluation.reports",
    "Forecast": "result",
    "JointForecast": "joint.result",
    "TimeSeries": "data.series",
    "read_covariates": "reading.covariates",
    "read_events": "reading.events",
    "read_series": "reading.files",
    "backtest": "evaluation.backtesting",
    "backtest_portfolio": "evaluation.portfolio_backtest",
    "compare": "evaluation.comparing",
    "forecast": "forecasting",
    "forecast_joint": "joint.forecasting",
    "warm_up": "forecasting",
}

__all__ = [
    "Backtest",
    "Comparison",
    "DataError",
    "DeviceError",
    "FitError",
    "Forecast",
    "JointForecast",
    "OptionError",
    "TimeSeries",
    "VoltError",
    "backtest",
    "backtest_portfolio",
    "compare",
    "forecast",
    "forecast_joint",
    "read_covariates",
    "read_events",
    "read_series",
    "warm_up",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
