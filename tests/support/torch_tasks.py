"""The real tasks, on a worker that takes CPU tensors for a GPU."""

from volt_core.simulation import device
from worker.tasks import TASKS as TASKS

device.CPU = device.Device("cpu", on_torch=True)


def warm_up(name):
    return name
