"""Volatility from the GPCV: the paper's own choice."""

import math

from volt_core.data.returns import Standardised
from volt_core.models.volt.engines.interface import Engine, Gpcv
from volt_core.models.volt.volatility import Estimate


def estimate(data: Standardised, engine: Engine) -> Estimate:
    gpcv = engine.fit_gpcv(data.squared_returns, data.times[1:] - 1)
    path = gpcv.log_volatility
    return Estimate(path, path, gpcv_parameters(gpcv, data.unit), gpcv.converged)


def gpcv_parameters(gpcv: Gpcv, unit: float) -> dict[str, float]:
    return {
        "gpcv_level": gpcv.level + math.log(unit),
        "gpcv_volvol": math.sqrt(gpcv.volvol),
        "gpcv_elbo": gpcv.elbo - len(gpcv.mean) * math.log(unit),
    }
