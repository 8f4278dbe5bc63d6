"""The paper's kernels, means and likelihood, for use in any GPyTorch model."""

from volt_core.gp.kernels.brownian import BrownianKernel
from volt_core.gp.kernels.volatility import VolatilityKernel
from volt_core.gp.likelihoods.gpcv import GpcvLikelihood
from volt_core.gp.means.drift import DriftMean
from volt_core.gp.means.log_volatility import LogVolatilityMean
from volt_core.gp.means.magpie import MagpieMean
from volt_core.gp.multitask import GeodesicKernel, LkjPrior, RankOneKernel

__all__ = [
    "BrownianKernel",
    "DriftMean",
    "GeodesicKernel",
    "GpcvLikelihood",
    "LkjPrior",
    "LogVolatilityMean",
    "MagpieMean",
    "RankOneKernel",
    "VolatilityKernel",
]
