"""Rollouts as recursions over steps, each step taking every path at once, or as scans on torch."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from volt_core.models.volt.engines.interface import DataGp, VolatilityGp
from volt_core.models.volt.magpie import Magpie
from volt_core.simulation.compiled import compiled
from volt_core.simulation.device import Array, Device
from volt_core.simulation.scans import affine_map, kalman_gains


def roll_out_log_volatility(gp: VolatilityGp, shocks: Array, device: Device) -> Array:
    return affine_map(partial(_log_volatility, gp), shocks, device)


def roll_out(gp: DataGp, volatility: Array, shocks: Array, theta: float, device: Device) -> Array:
    # With both reversion and noise, each path's gains feed back into its mean: no scan does that.
    if not device.on_torch or (theta and gp.noise):
        return device.put(_step_by_step(gp, device.get(volatility), device.get(shocks), theta))
    added = gp.scale * volatility**2
    if gp.noise:
        gains = kalman_gains(gp.last_variance / gp.noise, added / gp.noise)
    else:
        gains = device.xp.ones_like(added)
    variances = gp.noise * gains.roll(1, 0)
    variances[0] = gp.last_variance
    # Each step's surprise, less the part of the last one that was put down to noise.
    moves = (variances + added + gp.noise).sqrt() * shocks
    moves[1:] -= ((1 - gains) * moves)[:-1]
    exact = replace(gp, scale=1.0, noise=0.0, last_variance=0.0)
    return affine_map(lambda x: _step_by_step(exact, np.ones_like(x), x, theta), moves, device)


def _log_volatility(gp: VolatilityGp, shocks: np.ndarray) -> np.ndarray:
    paths = np.empty(shocks.shape)
    first_spread = math.sqrt(gp.last_variance + gp.volvol)
    paths[0] = gp.last_mean - gp.volvol / 2 + first_spread * shocks[0]
    _random_walk(paths, shocks, -gp.volvol / 2, math.sqrt(gp.volvol))
    return paths


def _step_by_step(
    gp: DataGp, volatility: np.ndarray, shocks: np.ndarray, theta: float
) -> np.ndarray:
    horizon, n_paths = shocks.shape
    trend = gp.intercept + gp.drift * (gp.times[-1] + np.arange(1.0, horizon + 1))
    if isinstance(gp.mean, Magpie):
        weights, recurrence, k = gp.mean.stage_weights, gp.mean.recurrence, gp.mean.k
        past = gp.mean.stages(gp.values)
    else:
        weights, recurrence, k = np.zeros(0), (0.0, 0.0, 0.0), 0
        past = gp.values[None]
    # The observed values that drop out of the averages during the first k steps.
    leaving = past[:, np.maximum(len(gp.values) - k + np.arange(min(k, horizon)), 0)]
    stages = np.empty((len(past), horizon, n_paths))
    state = np.array([gp.last_residual, gp.last_variance, *past[1:, -1]])[:, None].repeat(
        n_paths, 1
    )
    _roll(
        stages,
        state,
        volatility,
        shocks,
        trend,
        (gp.scale, gp.noise, float(theta), float(gp.values.mean())),
        weights,
        recurrence,
        np.ascontiguousarray(leaving),
    )
    return stages[0]


@compiled
def _random_walk(paths: np.ndarray, shocks: np.ndarray, drift: float, spread: float) -> None:
    for t in range(1, len(paths)):
        for i in range(paths.shape[1]):
            paths[t, i] = paths[t - 1, i] + drift + spread * shocks[t, i]


@compiled
def _roll(
    stages: np.ndarray,
    state: np.ndarray,
    volatility: np.ndarray,
    shocks: np.ndarray,
    trend: np.ndarray,
    parameters: tuple[float, float, float, float],
    weights: np.ndarray,
    recurrence: tuple[float, float, float],
    leaving: np.ndarray,
) -> None:
    """One Kalman update a step. Fills `stages` with the paths and their moving averages."""
    scale, noise, theta, anchor = parameters
    decay, newest, oldest = recurrence
    residual, variance, averages, k = state[0], state[1], state[2:], leaving.shape[1]
    paths = range(shocks.shape[1])
    # Each loop over the paths is simple enough to be vectorised.
    for t in range(len(shocks)):
        values, spreads, normals = stages[0, t], volatility[t], shocks[t]
        for i in paths:
            values[i] = residual[i] + trend[t]
        for stage in range(len(weights)):
            for i in paths:
                values[i] += weights[stage] * averages[stage, i]
        for i in paths:
            total = variance[i] + scale * spreads[i] * spreads[i] + noise
            innovation = math.sqrt(total) * normals[i] - theta * (values[i] - anchor)
            gain = 1 - noise / total
            residual[i] += gain * innovation
            variance[i] = gain * noise
            values[i] += innovation
        for stage in range(len(weights)):
            average, newer, outer = averages[stage], stages[stage, t], stages[stage + 1, t]
            older = np.full(len(average), leaving[stage, t]) if t < k else stages[stage, t - k]
            for i in paths:
                average[i] = outer[i] = decay * average[i] + newest * newer[i] - oldest * older[i]
