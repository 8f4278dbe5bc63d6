"""Backtest a portfolio's own value at risk, with a joint forecast from each past origin."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Unpack

import numpy as np
from pydantic import ValidationError

from volt_core.data.kinds import Kind
from volt_core.data.named import Several, any_weather, by_name, listed, shared_kind
from volt_core.data.series import Parts, TimeSeries
from volt_core.data.times import format_times
from volt_core.errors import DataError, FitError, OptionError
from volt_core.evaluation.compared_models import label_model
from volt_core.evaluation.portfolio_origins import Timeline, check_paths
from volt_core.evaluation.var_record import Outcome, VarRecord, tested_steps
from volt_core.evaluation.var_tests import LEVELS
from volt_core.forecasting import check_draw
from volt_core.joint.forecasting import forecast_joint
from volt_core.joint.result import JointForecast
from volt_core.options import DEFAULT_MODEL, Model, resolve_lookback, resolve_model
from volt_core.risk.assets import assets_of
from volt_core.risk.currencies import currency_of
from volt_core.risk.portfolios import Portfolio
from volt_core.risk.tails import quantiles
from volt_core.simulation.device import Device


def backtest_portfolio(
    frame: Several,
    horizon: int = 10,
    model: Model = DEFAULT_MODEL,
    kind: Kind | None = None,
    n_paths: int = 1000,
    seed: int = 0,
    *,
    shares: Mapping[str, float] | None = None,
    units: Mapping[str, float] | None = None,
    value: float | None = None,
    origins: int = 250,
    stride: int = 1,
    lookback: int | None = None,
    device: str | Device | None = None,
    progress: Callable[[float], None] | None = None,
    **parts: Unpack[Parts],
) -> VarRecord:
    """The VaR that a portfolio would have had, and what it then made, at steps 1, 10 and `horizon`.

    The holdings are those of `risk.position`, bought anew at each origin. The latest `origins`
    times at which every series was seen are used, `stride` apart. The rest is as `forecast_joint`.

    Raises:
        VoltError: With the cause and the mend.
    """
    portfolio = _portfolio(shares=shares, units=units, value=value)
    kind = shared_kind(frame, kind)
    options = resolve_model(model, kind)
    horizon, n_paths, seed = check_draw(options, horizon, n_paths, seed)
    label = label_model(options, kind, horizon, None).label
    histories = _held(by_name(frame, kind, parts), portfolio)
    fitted = resolve_lookback(options, lookback, any_weather(histories, kind, {}))
    warnings = check_paths(n_paths) + portfolio.doubts(
        {name: currency_of(name, kind, each.unit) for name, each in histories.items()}
    )
    timeline = Timeline.of(histories)
    chosen = timeline.origins(fitted, origins, stride)
    steps = tested_steps(horizon)
    outcomes: list[Outcome] = []
    faults = []
    for done, origin in enumerate(chosen):
        if progress:
            progress(done / len(chosen))
        # By the origin's time, so that it draws the same paths whichever others are chosen.
        entropy = [seed, timeline.times[origin].value % 2**64]
        own_seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
        past = timeline.until(origin)
        try:
            joint = forecast_joint(
                past, horizon, options, kind, n_paths, own_seed, lookback=fitted, device=device
            )
            outcomes += _outcomes(portfolio, joint, timeline, origin, steps, label)
        except (DataError, FitError) as error:
            faults.append(str(error))
    if not outcomes:
        reason = faults[0] if faults else "No step after an origin has a value for every series."
        raise DataError(f"The portfolio cannot be backtested. {reason}")
    if faults:
        warnings.append(f"{len(faults)} of {len(chosen)} origins were left out. {faults[0]}")
    if len(chosen) < origins:
        warnings.append(f"The shared history has room for {len(chosen)} of the {origins} origins.")
    return VarRecord(outcomes=sorted(outcomes, key=lambda each: each.time), warnings=warnings)


def _portfolio(**given: object) -> Portfolio:
    plain = {k: dict(v.items()) if hasattr(v, "items") else v for k, v in given.items()}
    try:
        return Portfolio.model_validate(plain)
    except ValidationError as error:
        raise OptionError(f"{error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None


def _held(
    given: Mapping[str, TimeSeries | DataError], portfolio: Portfolio
) -> dict[str, TimeSeries]:
    if missing := [name for name in portfolio.amounts if name not in given]:
        raise OptionError(f"There is no series for {listed(missing)}. Add it, or leave it out.")
    held = {}
    for name in portfolio.amounts:
        if isinstance(series := given[name], DataError):
            raise DataError(f"Series {name!r}: {series}")
        held[name] = series.observed()
    return held


def _outcomes(
    portfolio: Portfolio,
    joint: JointForecast,
    timeline: Timeline,
    origin: int,
    steps: Sequence[int],
    model: str,
) -> Iterator[Outcome]:
    assets = assets_of(joint)
    held, counts = portfolio.position(assets), list(portfolio.counts(assets).values())
    starts = np.array([asset.start for asset in assets.values()])
    for level in LEVELS:
        limits = quantiles(held, [1 - level, level])
        for step in steps:
            if limits.resolved and (row := timeline.after(origin, step)) is not None:
                low, high = limits.value[:, step - 1] - held.start
                start, end = format_times(timeline.times[[origin, row]])
                yield Outcome(
                    time=end,
                    origin=start,
                    step=step,
                    model=model,
                    level=level,
                    profit_and_loss=float((timeline.values[row] - starts) @ counts),
                    value_at_risk=-low,
                    gain_at_risk=high,
                )
