"""Unrelated forecasts and their backtests, drawn at once on a GPU. Private to Volt's workers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from volt_core.data.faults import screen
from volt_core.data.series import TimeSeries
from volt_core.errors import VoltError
from volt_core.evaluation.cases import Case, score_cases
from volt_core.evaluation.compared_models import LabelledModel
from volt_core.evaluation.draws import backtest_draws
from volt_core.evaluation.origins import anchored_origins, clock_of
from volt_core.evaluation.reuse import ScoreCache, digest
from volt_core.evaluation.trials import Draw, case_at
from volt_core.forecasting import check_simulation
from volt_core.models.auto.price_batches import simulate_together
from volt_core.models.auto.prices import PriceFit
from volt_core.options.auto import AutoOptions
from volt_core.result import Forecast
from volt_core.simulation.device import Device
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.workload import place


@dataclass(frozen=True, eq=False)
class Order:
    """The checked arguments of `forecast` and `backtest`, for a model `drawn_in_batches`."""

    series: TimeSeries
    model: LabelledModel
    horizon: int
    n_paths: int
    seed: int
    origins: int
    cache: ScoreCache
    # How many a full group holds.
    group: int

    def backtest_device(self, device: Device) -> Device:
        """As if its group were full, since kept scores are reused only on the same device."""
        values = self.horizon * backtest_draws(self.n_paths, self.seed)[0]
        where = place(device, self.model.options, self.series, values, self.group * self.origins)
        return replace(where, optional=False)


def draw_together(orders: Sequence[Order], device: Device) -> dict[Order, Forecast]:
    """Their forecasts, but for any that is better made alone.

    Each one's cache gains the scores that its `backtest` on its `backtest_device` will ask for.
    """
    alike = defaultdict(list)
    forecasts: dict[Order, Forecast] = {}
    for order in orders:
        alike[order.model.label, order.horizon, order.n_paths, order.origins].append(order)
    for group in alike.values():
        first = group[0]
        values = first.horizon * first.n_paths
        where = place(device, first.model.options, first.series, values, len(group))
        if where.on_torch:
            forecasts |= _forecasts(group, where)
        if first.origins and (where := first.backtest_device(device)).on_torch:
            new = [each for order in group for each in _unscored(order, where)]
            tables = score_cases([case for _, _, case in new], where)
            for (cache, key, _), table in zip(new, tables, strict=True):
                if isinstance(table, np.ndarray):
                    cache.put(key, table)
    return forecasts


def _forecasts(orders: Sequence[Order], device: Device) -> dict[Order, Forecast]:
    """Of those that have no faulty row and are not refused."""
    histories, planned, forecasts = {}, [], {}
    for order in orders:
        with suppress(VoltError):
            history, options = order.series.fitted(order.model.lookback), order.model.options
            assert isinstance(options, AutoOptions)
            if not screen(history).warnings:
                sampler = Sampler.seeded(order.horizon, order.n_paths, order.seed, device)
                planned.append((PriceFit(history, options), sampler))
                histories[order] = history
    for (order, history), drawn in zip(histories.items(), simulate_together(planned), strict=True):
        with suppress(VoltError):
            checked = vars(check_simulation(drawn, history, options := order.model.options))
            forecasts[order] = Forecast(
                **checked, model=options, history=history, seed=order.seed, device=device.name
            )
    return forecasts


def _unscored(order: Order, device: Device) -> Iterator[tuple[ScoreCache, bytes, Case]]:
    history, model, horizon = order.series.observed(), order.model, order.horizon
    n_paths, seed = backtest_draws(order.n_paths, order.seed)
    draw = Draw(horizon, n_paths, (seed,), device, lambda _: None)
    clock, truth = clock_of(history), screen(history).outcomes
    # The backtest itself meets these errors again, and reports them.
    with suppress(VoltError):
        for origin in anchored_origins(history, horizon, model.lookback, order.origins):
            case = case_at(history, truth, origin, int(clock[origin]), model, draw)
            if order.cache.get(key := digest(case, device.name)) is None:
                yield order.cache, key, case
