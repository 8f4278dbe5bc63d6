"""The registry of job kinds. Only the compute process imports it, since it loads the models."""

from volt_core import warm_up as warm_up
from worker.task import Task
from worker.tasks import backtest, batch_item, forecast

TASKS: dict[str, Task] = {
    "forecast": forecast.run,
    "backtest": backtest.run,
    "batch_item": batch_item.run,
}
