"""`volt gpu`: check a GPU's answers against the CPU's, and time both."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import typer
from typer import Option

from app.cli.text import aligned
from volt_core.errors import DeviceError

# Rounding alone gives about 1e-12.
_TOLERANCE = 1e-7
_HORIZON, _MEMBERS = 100, 20


def gpu(
    device: Annotated[
        str, Option(help="cuda[:N], or cpu to run a GPU's code on CPU tensors.")
    ] = "cuda",
    n_paths: Annotated[
        int, Option(min=1, max=10_000, help="The wide rows draw 20 times more.")
    ] = 1000,
    repeats: Annotated[int, Option(min=1, help="The quickest of so many runs counts.")] = 3,
) -> None:
    """Check a GPU against the CPU on simulated series, and time both."""
    from volt_core.simulation.device import CPU, Device, require_torch, resolve_device

    require_torch("`volt gpu`", DeviceError)
    chosen = Device("cpu", on_torch=True) if device == "cpu" else resolve_device(device)
    if not chosen.on_torch:
        raise DeviceError("No usable GPU was found. `volt gpu --device cuda` says why.")
    rows, wrong = [], []
    for name, work in _workloads(n_paths).items():
        offered = replace(chosen, optional=True, given=[])
        work(offered)  # which also compiles and loads what it needs
        expected, cpu_seconds = _timed(work, CPU, repeats)
        found, seconds = _timed(work, replace(chosen, optional=False), repeats)
        difference = (abs(found - expected) / (1 + abs(expected))).max()
        if not difference < _TOLERANCE:
            wrong.append(name)
        rows.append(
            {
                "work": name,
                "cpu_ms": round(1000 * cpu_seconds),
                "gpu_ms": round(1000 * seconds),
                "speed_up": f"{cpu_seconds / seconds:.2f}",
                "difference": f"{difference:.0e}",
                "auto_uses": "gpu" if offered.given else "cpu",
            }
        )
    typer.echo(aligned(rows))
    if wrong:
        raise DeviceError(
            f"{chosen.name} disagrees with the CPU on: {'; '.join(wrong)}. Set VOLT_DEVICE to cpu."
        )
    typer.echo(f"torch on {chosen.name} agrees with the compiled CPU code.")


def _timed(work: Callable[[Any], Any], device: Any, repeats: int) -> tuple[Any, float]:
    """Each result is in the CPU's memory, so the GPU has finished when the clock is read."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work(device)
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def _workloads(n_paths: int) -> dict[str, Callable[[Any], Any]]:
    """By name, what makes an array of results on a device."""
    import numpy as np
    import pandas as pd

    import volt_core

    noise = np.random.default_rng(0).standard_t(5, (4500, 1 + _MEMBERS))
    walks = 100 * np.exp((noise[:, :1] + noise[:, 1:]).cumsum(0) / 150)
    frame = pd.DataFrame(walks, pd.bdate_range("2005-01-03", periods=len(walks))).add_prefix("S")
    prices, speeds = frame["S0"], abs(np.convolve(noise[:500, 0], np.ones(12), "valid"))

    def paths(*arguments: Any) -> Callable[[Any], Any]:
        return lambda device: volt_core.forecast(*arguments, device=device).paths

    def scores(device: Any) -> Any:
        found = volt_core.backtest(prices, _HORIZON, n_paths=n_paths, device=device).scores
        return np.nan_to_num([found.rank, found.crps, found.nll])

    def joint(device: Any) -> Any:
        return volt_core.forecast_joint(frame, _HORIZON, n_paths=n_paths, device=device).paths

    return {
        "forecast": paths(prices, _HORIZON, "auto", "stock", n_paths),
        "backtest": scores,
        f"joint of {_MEMBERS}": joint,
        "wide forecast": paths(prices, _HORIZON, "auto", "stock", 20 * n_paths),
        "wide magpie": paths(prices, _HORIZON, "magpie", "stock", 20 * n_paths),
        "wide wind": paths(speeds, _HORIZON, "auto", "wind", 20 * n_paths),
    }
