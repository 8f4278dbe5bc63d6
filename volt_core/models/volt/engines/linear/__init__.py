"""The default engine. Each GP in Volt is Markov, so fits cost O(T) and paths O(1) a step."""

from dataclasses import dataclass

from volt_core.models.volt.engines.interface import DataGp, Engine, VolatilityGp
from volt_core.models.volt.engines.linear import gpcv, local_level, rollouts
from volt_core.simulation.device import Array, Device


@dataclass(frozen=True)
class LinearEngine:
    device: Device

    fit_gpcv = staticmethod(gpcv.fit_gpcv)
    fit_volatility_gp = staticmethod(local_level.fit_volatility_gp)
    fit_data_gp = staticmethod(local_level.fit_data_gp)

    def roll_out_log_volatility(self, gp: VolatilityGp, shocks: Array) -> Array:
        return rollouts.roll_out_log_volatility(gp, shocks, self.device)

    def roll_out(self, gp: DataGp, volatility: Array, shocks: Array, theta: float) -> Array:
        return rollouts.roll_out(gp, volatility, shocks, theta, self.device)


def create(device: Device) -> Engine:
    return LinearEngine(device)
