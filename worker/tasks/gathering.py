"""On a GPU, a batch's items wait for one another and are drawn together.

Each stays a job of its own. What is not drawn for it here, for any reason, it draws alone.
"""

import logging
import threading
from concurrent.futures import Future, wait

import volt_core
from app.forecasts.models import Forecast
from app.jobs.costs import SHORT_SECONDS, request_seconds
from volt_core.evaluation.compared_models import label_model
from volt_core.evaluation.reuse import ScoreCache
from volt_core.simulation.device import Device
from volt_core.simulation.workload import drawn_in_batches
from volt_core.together import Order, draw_together
from worker.reporter import PROGRESS_INTERVAL
from worker.settings import MAX_GATHERED
from worker.task import Context
from worker.tasks.kept_scores import KeptScores

log = logging.getLogger(__name__)

Waiting = dict[Order, Future[volt_core.Forecast | None]]

_waiting: Waiting = {}
_lock = threading.Lock()


def order_of(request: Forecast, kept: list[KeptScores], device: Device) -> Order | None:
    """None unless it can share a draw, and is short enough not to hold up those that it joins."""
    if not device.on_torch:
        return None
    (member,) = request.members
    series, sizes = member.series(), (request.horizon, request.n_paths)
    model = label_model(request.model, member.kind, request.horizon, request.lookback)
    cost = request_seconds(
        model.options, [member.fit_observations], *sizes, request.backtest_origins
    )
    if cost > SHORT_SECONDS or not drawn_in_batches(model.options, series):
        return None
    cache = kept[0].cache if kept else ScoreCache()
    return Order(series, model, *sizes, request.seed, request.backtest_origins, cache, MAX_GATHERED)


def draw_with_others(context: Context, order: Order, device: Device) -> volt_core.Forecast | None:
    """The first to be resumed starts the draw, on a thread that no job's pause or stop affects."""
    with _lock:
        drawn = _waiting[order] = Future()
    context.gather()
    with _lock:
        if order in _waiting:
            threading.Thread(target=_draw, args=(dict(_waiting), device), daemon=True).start()
            _waiting.clear()
    while not wait([drawn], PROGRESS_INTERVAL).done:
        context.progress(0)
    return drawn.result()


def _draw(group: Waiting, device: Device) -> None:
    forecasts = {}
    try:
        forecasts = draw_together(list(group), device)
        log.info("Drew %d jobs together", len(group))
    except Exception:
        # Alone, only the job that is at fault meets this again.
        log.exception("%d jobs could not be drawn together, so each is drawn alone", len(group))
    finally:
        for order, drawn in group.items():
            drawn.set_result(forecasts.get(order))
