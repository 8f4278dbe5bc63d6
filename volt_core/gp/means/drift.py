"""The parametric mean of the data (the paper's equation 4)."""

import torch
from gpytorch.means import Mean
from torch import Tensor

from volt_core.gp.times import as_times


class DriftMean(Mean):
    """m(t) = `intercept` + `drift` t, from inputs (..., n, 1) to (..., n).

    Both are learned. They start at 0, where GPyTorch's `LinearMean` draws global random numbers.
    """

    def __init__(self) -> None:
        super().__init__()
        self.intercept = torch.nn.Parameter(torch.zeros(()))
        self.drift = torch.nn.Parameter(torch.zeros(()))

    def forward(self, x: Tensor) -> Tensor:
        return self.intercept + self.drift * as_times(x)
