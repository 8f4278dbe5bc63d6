"""Count what a GPU would be given, by running its code on CPU tensors.

    python -m benchmarks.device DATA_FOLDER [--series 100]

An operation is a call to torch that gives a tensor, even a view. The share on the device is the
part of the compiled path's CPU time that the torch path no longer spends outside torch. So work
that torch does slowly on a CPU does not swell it.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import torch
from torch.overrides import TorchFunctionMode

import volt_core
from app.cli.text import aligned
from benchmarks.data import read
from volt_core.data.series import TimeSeries
from volt_core.evaluation.compared_models import label_model
from volt_core.evaluation.reuse import ScoreCache
from volt_core.simulation.device import CPU, Device
from volt_core.together import Order, draw_together
from worker.settings import MAX_GATHERED

TORCH = Device("cpu", on_torch=True)
# `Device.put`, `Device.get`, and a test of a tensor's value.
_TRANSFERS = {"as_tensor", "cpu", "__bool__"}


class Census(TorchFunctionMode):
    """Counts the calls to torch that are made within it, and their CPU time."""

    def __init__(self) -> None:
        super().__init__()
        self.operations = self.elements = self.transfers = 0
        self.seconds = 0.0

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        start = time.process_time()
        result = func(*args, **(kwargs or {}))
        made = result[0] if isinstance(result, tuple) and result else result
        if func.__name__ in _TRANSFERS:
            self.transfers += 1
        elif isinstance(made, torch.Tensor) or func.__name__ == "__setitem__":
            self.operations += 1
            self.elements += (args[0][args[1]] if made is None else made).numel()
        self.seconds += time.process_time() - start
        return result


def cpu_seconds(work: Callable[[Any], Any], device: Device) -> float:
    start = time.process_time()
    work(device)
    return time.process_time() - start


def measure(work: Callable[[Any], Any], repeats: int) -> dict[str, Any]:
    compiled, outside = [], []
    for _ in range(repeats):
        compiled.append(cpu_seconds(work, CPU))
        with Census() as census:
            outside.append(cpu_seconds(work, TORCH) - census.seconds)
    return {
        "operations": census.operations,
        "mean_elements": census.elements // census.operations,
        "transfers": census.transfers,
        "compiled_ms": round(1000 * min(compiled)),
        "share_on_device": f"{1 - min(outside) / min(compiled):.0%}",
    }


def request(series: Any, device: Any) -> None:
    """What a worker computes for a default request."""
    volt_core.forecast(series, device=device).bands()
    volt_core.backtest(series, device=device)


def batch(series: list[Any], device: Any) -> None:
    """What a worker computes for the items of a default batch: on a GPU, a group at a time."""
    model = label_model("auto", "stock", 100, None)
    for start in range(0, len(series), MAX_GATHERED):
        group = [TimeSeries.of(each).observed() for each in series[start : start + MAX_GATHERED]]
        orders = [
            Order(each, model, 100, 1000, 0, 25, ScoreCache(), MAX_GATHERED) for each in group
        ]
        drawn = draw_together(orders, device) if device.on_torch else {}
        for order in orders:
            (drawn.get(order) or volt_core.forecast(order.series, device=device)).bands()
            volt_core.backtest(order.series, device=device, cache=order.cache)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--series", type=int, default=100)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    frame = read(arguments.folder, "stocks_nasdaq100").iloc[:, : arguments.series]
    series = [frame[name].dropna() for name in frame]
    field: dict[str, Callable[[Any], Any]] = {
        "default request": partial(request, series[0]),
        "comparison": lambda d: volt_core.compare(series[0], models=["auto"], stride=20, device=d),
        "magpie forecast": lambda d: volt_core.forecast(series[0], model="magpie", device=d),
        f"joint of {len(series)}": lambda d: volt_core.forecast_joint(frame, device=d),
    }
    rows = [{"work": name} | measure(work, 3) for name, work in field.items()]
    rows.append({"work": f"batch of {len(series)}"} | measure(partial(batch, series), 1))
    print(aligned(rows))


if __name__ == "__main__":
    main()
