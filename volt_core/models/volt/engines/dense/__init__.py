"""The paper's dense form on GPyTorch: cubic in time, and the oracle for the linear engine."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from gpytorch import settings
from torch import Tensor

from volt_core.models.volt.engines.dense import data_gp, gpcv, regression, rollouts
from volt_core.models.volt.engines.interface import DataGp, Engine, Gpcv, Mean, VolatilityGp
from volt_core.simulation.device import Array, Device
from volt_core.simulation.threads import one_thread

# GPyTorch's settings are process-wide, so overlapping threads would restore each other's values.
_SETTINGS_LOCK = threading.Lock()


@contextmanager
def _exactly() -> Iterator[None]:
    """Cholesky at every size. By default GPyTorch turns to random, iterative solves above 800."""
    with (
        _SETTINGS_LOCK,
        one_thread(),
        settings.fast_computations(covar_root_decomposition=False, log_prob=False, solves=False),
        settings.fast_pred_var(False),
        settings.skip_posterior_variances(False),
        torch.no_grad(),
    ):
        yield


@dataclass(frozen=True)
class DenseEngine:
    device: Device

    @_exactly()
    def fit_gpcv(self, squared_returns: np.ndarray, times: np.ndarray) -> Gpcv:
        return gpcv.fit(self._tensor(squared_returns).sqrt(), self._tensor(times))

    @_exactly()
    def fit_volatility_gp(self, log_volatility: np.ndarray, times: np.ndarray) -> VolatilityGp:
        return regression.fit_volatility_gp(self._tensor(log_volatility), self._tensor(times))

    @_exactly()
    def fit_data_gp(
        self, values: np.ndarray, times: np.ndarray, step_variances: np.ndarray, mean: Mean
    ) -> DataGp:
        model = self._data_model(values, times, step_variances, mean)
        found, log_marginal = model.fit(), model.log_marginal()
        return DataGp(
            values, times, step_variances, mean, *found, log_marginal, *model.last_residual()
        )

    @_exactly()
    def roll_out_log_volatility(self, gp: VolatilityGp, shocks: Array) -> Array:
        return self._array(rollouts.log_volatility_paths(gp, self._tensor(shocks)))

    @_exactly()
    def roll_out(self, gp: DataGp, volatility: Array, shocks: Array, theta: float) -> Array:
        model = self._data_model(gp.values, gp.times, gp.step_variances, gp.mean)
        model.assign(data_gp.Hyperparameters(gp.intercept, gp.drift, gp.scale, gp.noise))
        paths = rollouts.data_paths(model, self._tensor(volatility), self._tensor(shocks), theta)
        return self._array(paths)

    def _data_model(
        self, values: np.ndarray, times: np.ndarray, step_variances: np.ndarray, mean: Mean
    ) -> data_gp.DataModel:
        tensor = self._tensor
        return data_gp.DataModel(tensor(values), tensor(times), tensor(step_variances), mean)

    def _tensor(self, array: Array) -> Tensor:
        if isinstance(array, np.ndarray):
            array = array.copy()  # torch takes neither read-only arrays nor negative strides
        return torch.as_tensor(array, dtype=torch.float64, device=self.device.name)

    def _array(self, tensor: Tensor) -> Array:
        return tensor if self.device.on_torch else tensor.numpy()


def create(device: Device) -> Engine:
    return DenseEngine(device)
