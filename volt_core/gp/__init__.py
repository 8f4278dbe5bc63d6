"""The paper's kernels, means and likelihood, for use in any GPyTorch model."""

try:
    from volt_core.gp.kernels import BrownianKernel, VolatilityKernel
    from volt_core.gp.likelihoods import GpcvLikelihood
    from volt_core.gp.means import DriftMean, LogVolatilityMean, MagpieMean
    from volt_core.gp.multitask import GeodesicKernel, LkjPrior, RankOneKernel
except ModuleNotFoundError as error:
    if error.name in ("torch", "gpytorch"):
        error.msg += ". volt_core.gp needs the extra `torch`: pip install './volt_core[torch]'"
    raise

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
