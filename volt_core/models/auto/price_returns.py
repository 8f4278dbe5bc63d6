"""Draw the future returns of one price, or of several `side_by_side`, in standardised units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from volt_core.models.auto.first_steps import balance_first_steps
from volt_core.models.auto.shocks import Shocks, draw
from volt_core.simulation.compiled import compiled
from volt_core.simulation.device import Array, Device
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.side_by_side import side_by_side


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """All that a fit says of the steps ahead.

    Attributes:
        terms, weights: Of the volatility's candidates.
        known: What events, breaks and the time of day multiply each step's return by.
        drift, spreads: That of a step, and what one standard deviation of doubt adds at each.
    """

    terms: np.ndarray
    weights: np.ndarray
    known: np.ndarray
    drift: float
    spreads: np.ndarray
    balanced_steps: int


@dataclass(frozen=True)
class Returns:
    """They are `shocks` of the `normals`, plus `drifts + doubts * spreads`.

    `drifts` is (forecasts, 1), `doubts` (forecasts, paths) and `spreads` (steps, forecasts, 1).
    """

    shocks: Shocks
    normals: Array
    drifts: Array
    doubts: Array
    spreads: Array
    device: Device

    @classmethod
    def drawn(cls, outlooks: Sequence[Outlook], samplers: Sequence[Sampler]) -> Self:
        choices, members = [], []
        for i, (each, own) in enumerate(zip(outlooks, samplers, strict=True)):
            which = own.choose(each.weights)[::2]
            if n := each.balanced_steps:
                own = balance_first_steps(own, each.terms, which, each.known[:n], each.spreads[:n])
            choices.append(which + i * len(each.weights))
            members.append(own)
        sampler, terms = side_by_side(members), np.concatenate([o.terms for o in outlooks], axis=1)
        shocks = draw(terms, np.concatenate(choices).repeat(2)[: sampler.n_paths], sampler)
        known, put = np.array([o.known for o in outlooks]).T[..., None], sampler.device.put
        if (known != 1).any():
            for array in (shocks.volatility, shocks.scale):
                by_forecast = array.reshape(*known.shape[:2], -1)
                by_forecast *= put(known)
        return cls(
            shocks,
            sampler.normal(),
            put(np.array([[each.drift] for each in outlooks])),
            sampler.own_normal().reshape(len(outlooks), -1),
            put(np.array([each.spreads for each in outlooks]).T[..., None]),
            sampler.device,
        )

    def own_drifts(self) -> Array:
        """How each path's drift differs from its forecast's, as (steps, paths)."""
        return (self.doubts * self.spreads).reshape(self.normals.shape)

    def add_up(self, normals: Array) -> Array:
        """The running sum of the returns that these normals give."""
        each = self.shocks
        if self.device.on_torch:
            drifts = (self.drifts + self.doubts * self.spreads).reshape(normals.shape)
            return (each.numerators(normals) * each.scale + drifts).cumsum(0)
        drift = self.drifts.item(), self.doubts.ravel(), self.spreads.ravel()
        return _running_sum(each.scale, each.z_mean, each.z_std, normals, *drift)


@compiled
def _running_sum(
    scale: Array,
    z_mean: Array,
    z_std: Array,
    normals: Array,
    drift: float,
    doubts: Array,
    spreads: Array,
) -> Array:
    moves, total = np.empty(scale.shape), np.zeros(len(z_std))
    for t, spread in enumerate(spreads):
        for i in range(len(total)):
            shock = scale[t, i] * (z_mean[t, i] + z_std[i] * normals[t, i])
            total[i] += shock + (drift + doubts[i] * spread)
            moves[t, i] = total[i]
    return moves
