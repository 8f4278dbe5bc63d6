"""Uses the library where it is installed alone, without its extra. See check_installs.py."""

import pkgutil
from importlib import import_module
from importlib.util import find_spec

import numpy as np
import pandas as pd

import volt_core

LINEAR_MODELS = ("auto", "volt", "magpie", "random_walk", "gjr_garch", "climatology", "gpcv")
NEED_TORCH = (
    {"model": {"name": "volt", "engine": "dense"}},
    {"device": "cuda"},
    {"model": "lstm"},
    {"model": "matern"},
    {"model": "spectral_mixture"},
)

for name in ("torch", "gpytorch", "fastapi", "httpx", "redis", "rq", "sqlalchemy", "psycopg"):
    assert not find_spec(name), f"{name} comes with the library"

for module in pkgutil.walk_packages(volt_core.__path__, "volt_core."):
    try:
        import_module(module.name)
    except ModuleNotFoundError as error:
        assert error.name in ("torch", "gpytorch"), error
        assert module.name != "volt_core.gp" or "volt_core[torch]" in str(error), error

days = pd.bdate_range("2022-01-03", periods=400)
returns = np.random.default_rng(0).normal(0, 0.01, (len(days), 2))
panel = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days, ["A", "B"])
closes, small = panel["A"], {"horizon": 5, "n_paths": 100}

for model in LINEAR_MODELS:
    result = volt_core.forecast(closes / 20, model=model, kind="wind", device="auto", **small)
    assert result.device == "cpu" and np.isfinite(result.paths).all(), model
for model in ("auto", "volt"):
    volt_core.forecast_joint(panel, model=model, **small)
volt_core.backtest(closes, origins=3, **small)

for arguments in NEED_TORCH:
    try:
        volt_core.forecast(closes, **small, **arguments)
    except volt_core.VoltError as error:
        assert "volt_core[torch]" in str(error), error
    else:
        raise AssertionError(f"{arguments} ran without torch")
