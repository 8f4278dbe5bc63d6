"""Forecast with the paper's probabilistic LSTM.

    s[t+1] ~ N(s[t] + μ, σ²),  (μ, σ) = network(s[t-4], ..., s[t])

s is the series on its model scale; μ and σ are its next move's mean and standard deviation.
"""

import math

import numpy as np
import torch
from torch import Tensor, nn

from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.options.rivals import LstmOptions
from volt_core.result import Simulation
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.stepwise import Stepwise
from volt_core.simulation.threads import one_thread

_WINDOW, _UNITS, _LAYERS = 5, 128, 2
_UPDATES, _BATCH, _LEARNING_RATE = 200, 64, 0.01
_LEAST_SPREAD = 0.01
_WINDOWS_AT_ONCE = 1000  # bounds the memory of a forward pass
# The network can represent a random walk, so a fit that is worse than one is unfinished.
_TOLERATED_EXCESS_LOSS = 0.02


class _Network(nn.Module):
    """The mean is the last value plus an output, so the network need not learn the identity."""

    def __init__(self, values: np.ndarray, rng: np.random.Generator, device: str) -> None:
        super().__init__()
        self.centre, self.size = float(values.mean()), float(values.std())
        # Layers made on a real device would draw their weights from torch's global generator.
        self.lstm = nn.LSTM(
            1, _UNITS, _LAYERS, batch_first=True, device="meta", dtype=torch.float32
        )
        self.head = nn.Linear(_UNITS, 2, device="meta", dtype=torch.float32)
        self.to_empty(device=device)
        for weights in self.parameters():
            drawn = rng.uniform(-1, 1, weights.shape) / math.sqrt(_UNITS)
            weights.data.copy_(torch.from_numpy(drawn))

    def forward(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and standard deviation of the move after each of (n, 5) windows."""
        inputs = ((windows - self.centre) / self.size).float()[..., None]
        states = torch.cat([self.lstm(part)[0][:, -1] for part in inputs.split(_WINDOWS_AT_ONCE)])
        move, spread = self.head(states).double().unbind(1)
        return move, _LEAST_SPREAD + nn.functional.softplus(spread) / math.log(2)


@one_thread()
def simulate(history: TimeSeries, options: LstmOptions, sampler: Sampler) -> Simulation:
    transform, device = MODEL_SCALE[history.kind], sampler.device.name
    data = Standardised.of(history, transform)
    # A window is five steps, not five observations: it bridges a gap with a straight line.
    steps = data.times[:, None] + np.arange(1 - _WINDOW, 1)
    windows = torch.tensor(np.interp(steps, data.times, data.values), device=device)
    network = _Network(data.values, sampler.rng, device)
    loss, walk_loss = _train(network, windows[:-1], data, sampler.rng)

    shocks = torch.as_tensor(sampler.normal())
    centres, spreads = _roll_out(network, windows[-1], shocks)
    stepwise = Stepwise(centres, spreads, shocks.cpu().numpy(), data.origin, data.unit, transform)
    with torch.no_grad():
        fitted = network(windows[:-1])[1].cpu().numpy()
    return Simulation(
        paths=stepwise.paths(),
        log_density=stepwise.log_density,
        parameters={"training_nll": loss + math.log(data.unit * math.sqrt(2 * math.pi))},
        volatility=np.concatenate([fitted[:1], fitted]) * data.unit,
        volatility_paths=spreads.T * data.unit,
        converged=loss < walk_loss + _TOLERATED_EXCESS_LOSS,
    )


def _train(
    network: _Network, windows: Tensor, data: Standardised, rng: np.random.Generator
) -> tuple[float, float]:
    """Adam on the Gaussian NLL. Returns the final loss, and that of a random walk."""
    returns = windows.new_tensor(np.diff(data.values) / np.sqrt(data.elapsed))
    # What rounding hides. Without it the spread collapses on a peg or a calm.
    hidden = (windows.new_tensor(data.squared_returns) - returns**2).clamp(min=0)

    def loss(rows: Tensor | slice) -> Tensor:
        move, spread = network(windows[rows])
        return (
            ((returns[rows] - move) ** 2 + hidden[rows]) / (2 * spread**2) + spread.log()
        ).mean()

    optimiser = torch.optim.Adam(network.parameters(), _LEARNING_RATE, fused=True)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, _UPDATES)
    batches = torch.tensor(
        rng.integers(len(windows), size=(_UPDATES, _BATCH)), device=windows.device
    )
    with torch.enable_grad():
        for rows in batches:
            optimiser.zero_grad()
            loss(rows).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimiser.step()
            schedule.step()
    with torch.no_grad():
        return float(loss(slice(None))), (1 + math.log(data.squared_returns.mean())) / 2


@torch.no_grad()
def _roll_out(network: _Network, window: Tensor, shocks: Tensor) -> tuple[np.ndarray, np.ndarray]:
    """Each path's one-step means and spreads, (steps, n_paths), as it is fed its own draws."""
    windows = window.expand(shocks.shape[1], -1)
    centres, spreads = torch.empty_like(shocks), torch.empty_like(shocks)
    for step, shock in enumerate(shocks):
        move, spreads[step] = network(windows)
        centres[step] = windows[:, -1] + move
        drawn = centres[step] + spreads[step] * shock
        windows = torch.cat([windows[:, 1:], drawn[:, None]], dim=1)
    return centres.cpu().numpy(), spreads.cpu().numpy()
