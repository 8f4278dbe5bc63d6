"""Volt's first stage, which infers past volatility. Each method is a module with `estimate`."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from volt_core.data.returns import Standardised
from volt_core.models.volt.engines.interface import Engine


@dataclass(frozen=True)
class Estimate:
    """Both paths are standardised log volatilities, with one value for each return.

    `during` is the volatility of that return, and `after` is what a forecast made just after it
    would start from. They differ only where a return moves the next step's volatility alone.
    """

    during: np.ndarray
    after: np.ndarray
    parameters: dict[str, float]
    converged: bool


def estimate_volatility(method: str, data: Standardised, engine: Engine) -> Estimate:
    return import_module(f"{__name__}.{method}").estimate(data, engine)
