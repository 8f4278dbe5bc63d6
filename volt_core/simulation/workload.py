"""Which work goes to a GPU, and how much of it at once."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from volt_core.data.kinds import PRICE_KINDS
from volt_core.data.series import TimeSeries
from volt_core.options import ModelOptions
from volt_core.simulation.device import CPU, Device

# Reading and writing so many values takes a GPU several times as long as starting the operation.
WIDE = 1_000_000
# Values in each array of a batch: 32 MB, of which about a dozen are alive at once.
BATCH_VALUES = 4_000_000

Item = TypeVar("Item")
Done = TypeVar("Done")


def drawn_in_batches(options: ModelOptions, history: TimeSeries) -> bool:
    """Whether several such forecasts can share their arrays: those whose moves just add up."""
    plain = getattr(options, "mean", None) == "constant" and not getattr(options, "theta", None)
    return options.name == "auto" and history.kind in PRICE_KINDS and plain


def place(
    device: Device, options: ModelOptions, history: TimeSeries, values: int, forecasts: int = 1
) -> Device:
    """Where to make so many `forecasts`, each of so many `values`: its paths times its steps."""
    if drawn_in_batches(options, history):
        values *= forecasts
    # The others roll out on the CPU whatever the device.
    rolls_out = options.name in ("auto", "volt", "magpie") and not getattr(options, "theta", None)
    gains = options.slow or (rolls_out and not history.weather_driven and values >= WIDE)
    chosen = device if gains or not device.optional else CPU
    if chosen.on_torch:
        device.given.append(options.name)
    return chosen


def out_of_memory(error: Exception) -> bool:
    """torch's error is not a MemoryError, and naming its class would import torch."""
    return type(error).__name__ == "OutOfMemoryError"


def in_batches(
    work: Callable[[Sequence[Item]], Sequence[Done]], items: Sequence[Item], values: int
) -> Iterator[Done]:
    """`work` on runs of items of so many `values` each. Runs halve when the GPU's memory ends."""
    size = max(BATCH_VALUES // values, 1)
    while items:
        batch = items[:size]
        try:
            done = work(batch)
        except RuntimeError as error:
            if not out_of_memory(error) or len(batch) == 1:
                raise
            size = len(batch) // 2
        else:
            items = items[size:]
            yield from done
