"""The Gaussian process copula volatility likelihood (the paper's equation 7)."""

import math
from typing import Any

import torch
from gpytorch.distributions import MultivariateNormal
from gpytorch.likelihoods import _OneDimensionalLikelihood
from torch import Tensor
from torch.distributions import Normal


class GpcvLikelihood(_OneDimensionalLikelihood):
    """A return is w ~ N(0, exp(2f)), so f is its log volatility. There is nothing to learn."""

    def forward(self, function_samples: Tensor, *args: Any, **kwargs: Any) -> Normal:
        return Normal(torch.zeros_like(function_samples), function_samples.exp())

    def expected_log_prob(
        self, observations: Tensor, function_dist: MultivariateNormal, *args: Any, **kwargs: Any
    ) -> Tensor:
        """E[log p(w | f)] = -m - w² exp(2v - 2m) / 2 - log(2π) / 2, where f ~ N(m, v).

        The returns `observations` and the result are (..., n).
        """
        mean, variance = function_dist.mean, function_dist.variance
        quadratic = observations**2 * torch.exp(2 * variance - 2 * mean)
        return -mean - (quadratic + math.log(2 * math.pi)) / 2
