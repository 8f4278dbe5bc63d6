"""The registry of job kinds. Only the compute process imports it, since it loads torch."""

from volt_core import warm_up
from worker.task import Task
from worker.tasks import forecast

__all__ = ["TASKS", "warm_up"]

TASKS: dict[str, Task] = {"forecast": forecast.run}
