"""Volatility from a Gaussian GARCH(1,1)."""

import math

import numpy as np

from volt_core.data.returns import Standardised
from volt_core.errors import FitError
from volt_core.models.garch import fit_garch
from volt_core.models.volt.engines.interface import Engine
from volt_core.models.volt.volatility import Estimate


def estimate(data: Standardised, engine: Engine) -> Estimate:
    garch = fit_garch(data, gjr_t=False)
    if not garch.usable:
        raise FitError(
            "The GARCH fit is explosive or invalid, as it can be on a pegged or halted series. "
            "Set the option volatility to 'gpcv'."
        )
    path = np.log(garch.variances) / 2
    parameters = {
        "garch_floor_volatility": math.sqrt(max(garch.omega, 0)) * data.unit,
        "garch_alpha": garch.alpha,
        "garch_beta": garch.beta,
    }
    return Estimate(path[:-1], path[1:], parameters, garch.converged)
