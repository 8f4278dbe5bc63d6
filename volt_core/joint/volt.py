"""Forecast several series with multi-task Volt or Magpie.

    f_p ~ GP(c_p, min(t, t') B[p, p']),  w_p ~ N(0, exp(2 f_p))  (the paper's equation 9)
    v_p ~ GP(v_p(0) - B[p, p] t / 2, min(t, t') B[p, p'])        (equation 10)

Series p has returns w, latent log volatility f of level c, and log volatility v, fitted to
log E[exp f]. Each stage has its own `intertask` covariance B. Given v, the series are
independent, each as in `models.volt.model`, but for near twins, which share their shocks.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.joint.bounds import bound_warnings
from volt_core.joint.coupling import Coupling, coupled_samplers
from volt_core.joint.dependence import ONE_BAND, Dependence, estimate_dependence
from volt_core.joint.gpcv import fit_gpcv
from volt_core.joint.intertask import Correlation, Geodesic, RankOne
from volt_core.joint.panel import Panel, on_one_clock
from volt_core.joint.result import JointSimulation
from volt_core.joint.twins import drawn_together, of_twins_alone
from volt_core.joint.volatility_gp import fit_volatility_gp
from volt_core.models.volt.engines.linear.rollouts import roll_out_log_volatility
from volt_core.models.volt.model import simulate_given_volatility
from volt_core.options.paper import MagpieOptions, VoltOptions
from volt_core.result import Simulation
from volt_core.simulation.device import Array
from volt_core.simulation.sampling import Sampler


def simulate(
    panel: Panel,
    options: VoltOptions | MagpieOptions,
    sampler: Sampler,
    distances: np.ndarray | None,
) -> JointSimulation:
    n_series = len(panel.names)
    family: Correlation = RankOne(n_series) if distances is None else Geodesic(distances)
    fit = _Fit(panel, family)
    returns, volatility = fit.twin_correlation(), fit.gp.intertask.correlation
    samplers: Iterable[Sampler] = repeat(sampler)
    twins = None
    if np.count_nonzero(returns) > n_series:
        twins, volatility = returns, drawn_together(volatility, returns)
        moves = Dependence(ONE_BAND, [returns], 0.0)
        coupling = Coupling(moves=moves, volatility=volatility, near=returns)
        samplers = coupled_samplers(coupling, panel.behind, sampler)
    shocks = fit.gp.draw_shocks(sampler, twins)
    return JointSimulation(
        members=(
            fit.simulate(i, shocks[:, i], options, own)
            for i, own in zip(range(n_series), samplers, strict=False)
        ),
        correlations={"volatility": volatility, "returns": returns},
        parameters=_of_gpcv(family.parameters(fit.gpcv.intertask.x))
        | family.parameters(fit.gp.intertask.x)
        | {"volatility_log_marginal": fit.gp.log_marginal},
        warnings=bound_warnings(panel.names, family, [fit.gpcv.intertask, fit.gp.intertask]),
        converged=fit.gpcv.converged and fit.gp.intertask.converged,
    )


@dataclass(frozen=True)
class _Drawn(Sampler):
    """Gives normals that are already drawn, paired as any others are."""

    drawn: np.ndarray

    def _pair_normals(self, steps: int | None) -> np.ndarray:
        return np.ascontiguousarray(self.drawn, np.float32)


class _Fit:
    """Both multi-task stages, over every step at which any series has a return."""

    def __init__(self, panel: Panel, family: Correlation) -> None:
        histories = panel.histories
        self.panel, self.family, self.transform = panel, family, MODEL_SCALE[histories[0].kind]
        self.data = [Standardised.of(history, self.transform) for history in histories]
        self.steps, squared = on_one_clock(
            [history.steps[1:] for history in histories],
            [data.squared_returns for data in self.data],
        )
        times = self.steps - float(min(history.steps[0] for history in histories))
        self.gpcv = fit_gpcv(squared, times, family)
        self.log_volatility = self.gpcv.log_volatility
        self.gp = fit_volatility_gp(self.log_volatility, times, family.after(self.gpcv.intertask.x))

    def twin_correlation(self) -> np.ndarray:
        """That of the returns of near twins, and 0 for other pairs, as in the paper."""
        _, returns = on_one_clock(
            [history.steps[1:] for history in self.panel.histories],
            [np.diff(data.values) / np.sqrt(data.elapsed) for data in self.data],
        )
        found = estimate_dependence(returns, np.ones(len(returns)), ONE_BAND, None)
        return of_twins_alone(found.one_step)

    def simulate(
        self,
        series: int,
        volatility_shocks: np.ndarray,
        options: VoltOptions | MagpieOptions,
        sampler: Sampler,
    ) -> Simulation:
        history = self.panel.histories[series]
        # The first observation has no return of its own, so it borrows the second's volatility.
        fitted = self._volatility_at(series, np.r_[history.steps[1], history.steps[1:]])
        ahead = self._draw_volatility(series, volatility_shocks, sampler)
        drawn = simulate_given_volatility(
            history, self.data[series], fitted, ahead, options, sampler
        )
        return replace(drawn, parameters=self._own_parameters(series) | drawn.parameters)

    def _volatility_at(self, series: int, steps: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(steps, self.steps, self.log_volatility[:, series]))

    def _draw_volatility(self, series: int, shocks: np.ndarray, sampler: Sampler) -> Array:
        """Up to the origin, a series that is behind has the volatility that the others imply."""
        device, behind = sampler.device, self.panel.behind[series]
        paired = _Drawn(len(shocks), sampler.n_paths, sampler.rng, device, shocks).normal()
        ahead = device.xp.exp(roll_out_log_volatility(self.gp.marginal(series), paired, device))
        if not behind:
            return ahead
        lead_in = self._volatility_at(series, self.steps[-1] + np.arange(1 - behind, 1))
        return device.xp.vstack([device.put(np.tile(lead_in[:, None], sampler.n_paths)), ahead])

    def _own_parameters(self, series: int) -> dict[str, float]:
        first, second = (
            self.family.own_parameters(fit.x, series) | {"volvol": math.sqrt(fit.volvol[series])}
            for fit in (self.gpcv.intertask, self.gp.intertask)
        )
        level = self.gpcv.mean[0, series] + math.log(self.data[series].unit)
        return _of_gpcv({"level": level} | first) | second


def _of_gpcv(parameters: dict[str, float]) -> dict[str, float]:
    return {f"gpcv_{name}": value for name, value in parameters.items()}
