"""The scales on which series are modelled and scored."""

from types import ModuleType
from typing import Any, Protocol

import numpy as np


class Transform(Protocol):
    """An increasing map from a series' own units to a model's scale."""

    name: str
    # True where everything at or below 0 on the model's scale is observed as exactly 0.
    censored: bool

    def forward(self, values: np.ndarray) -> np.ndarray: ...

    def inverse(self, values: Any, xp: ModuleType = np) -> Any:
        """Back to the series' units. `xp` is the module that owns `values`: numpy or torch."""

    def slope(self, values: np.ndarray) -> np.ndarray:
        """The derivative of `forward`."""


class Identity:
    name = "value"
    censored = False

    def forward(self, values: np.ndarray) -> np.ndarray:
        return values

    def inverse(self, values: Any, xp: ModuleType = np) -> Any:
        return values

    def slope(self, values: np.ndarray) -> np.ndarray:
        return np.ones_like(values)


class Log:
    name = "log"
    censored = False

    def forward(self, values: np.ndarray) -> np.ndarray:
        return np.log(values)

    def inverse(self, values: Any, xp: ModuleType = np) -> Any:
        return xp.exp(values)

    def slope(self, values: np.ndarray) -> np.ndarray:
        return 1 / values


class Log1p:
    """The paper's wind transform. A path that falls below zero is calm."""

    name = "log1p"
    censored = True

    def forward(self, values: np.ndarray) -> np.ndarray:
        return np.log1p(values)

    def inverse(self, values: Any, xp: ModuleType = np) -> Any:
        return xp.expm1(values.clip(min=0))

    def slope(self, values: np.ndarray) -> np.ndarray:
        return 1 / (1 + values)
