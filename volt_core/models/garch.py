"""GARCH(1,1) fits by `arch`, for the GJR baseline and for Volt on GARCH volatility."""

import warnings
from dataclasses import dataclass

import numpy as np
from arch import arch_model

from volt_core.data.returns import Standardised


@dataclass(frozen=True)
class Garch:
    """The symbols of `gjr_garch`. `variances` covers each return and then the next step."""

    omega: float
    alpha: float
    gamma: float
    beta: float
    degrees: float
    variances: np.ndarray
    converged: bool

    @property
    def persistence(self) -> float:
        return self.alpha + self.gamma / 2 + self.beta

    @property
    def usable(self) -> bool:
        """On a peg the optimiser can stop outside its own constraints, or far from the data."""
        coefficients = (self.omega, self.alpha, self.alpha + self.gamma, self.beta)
        return bool(
            min(coefficients) > -1e-6
            and self.persistence < 1.001
            and self.omega < 10
            and (self.variances > 0).all()
        )


def fit_garch(data: Standardised, *, gjr_t: bool) -> Garch:
    """Gaussian and symmetric, or with `gjr_t` Student-t and with leverage."""
    signs = np.sign(np.diff(data.values))
    # A return that rounding hid takes the size of the floor, and no side in the leverage.
    signs[signs == 0] = (-1.0) ** np.arange(np.count_nonzero(signs == 0))
    # The optimiser magnifies the last digits, which depend on the series' unit.
    returns = (signs * np.sqrt(data.squared_returns)).round(9)
    model = arch_model(
        returns, mean="zero", o=int(gjr_t), dist="t" if gjr_t else "normal", rescale=False
    )
    with warnings.catch_warnings(action="ignore"):
        fit = model.fit(disp="off", show_warning=False)
    found = fit.params
    omega, alpha, beta = found["omega"], found["alpha[1]"], found["beta[1]"]
    gamma = found.get("gamma[1]", 0.0)
    variances, last = np.asarray(fit.conditional_volatility) ** 2, returns[-1]
    following = omega + (alpha + gamma * (last < 0)) * last**2 + beta * variances[-1]
    degrees, converged = found.get("nu", np.inf), fit.convergence_flag == 0
    return Garch(omega, alpha, gamma, beta, degrees, np.append(variances, following), converged)
