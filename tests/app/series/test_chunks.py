"""Copies share their history, and it goes with the last of them."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import text

from app.db import transaction
from app.db.packing import unpack_tables
from app.forecasts.intake import accept_forecast
from app.forecasts.models import Member
from app.forecasts.request import ForecastRequest
from app.ops.retention.expiry import expire
from app.series.chunks import cut
from app.settings import Settings
from tests.support.api import get, prices, upload
from volt_core.data.series import TimeSeries

PRICES = prices(900)


@pytest.fixture
def engine(idle_app):
    return idle_app.state.engine


def accept(session, name):
    return accept_forecast(session, ForecastRequest(series_id=name, model="random_walk")).id


def copy_of(client, engine, name, series):
    upload(client, name, series)
    with transaction(engine) as session:
        return accept(session, name)


def history(client, forecast_id):
    return [row["value"] for row in get(client, f"/forecasts/{forecast_id}/history")]


def stored_rows(engine, name):
    """Once the unused chunks have gone."""
    expire(engine, Settings())
    query = text("SELECT coalesce(sum(row_count), 0) FROM chunks WHERE series_id = :name")
    with engine.connect() as connection:
        return connection.scalar(query, {"name": name})


def test_a_sliding_window_adds_few_rows_a_day():
    days = pd.bdate_range("2000-01-03", periods=5000).to_numpy("M8[us]").view(np.int64)
    table = np.column_stack([days, np.arange(5000)])
    first = set(cut(table[:4500]))
    later = {piece for day in range(500) for piece in cut(table[day : day + 4500])}
    assert sum(piece.row_count for piece in later - first) / 500 < 30


def test_a_short_history_is_whole_in_a_few_pieces():
    days = pd.bdate_range("1968-01-03", periods=900).to_numpy("M8[us]").view(np.int64)
    for start in range(0, 500, 7):
        for count in (1, 2, 400):
            table = np.column_stack([days, np.arange(900)])[start : start + count]
            pieces = cut(table)
            assert len(pieces) <= 12
            whole = unpack_tables(b"".join(piece.data for piece in pieces))
            np.testing.assert_array_equal(np.concatenate([*whole]), table)


def test_bars_covariates_and_gaps_come_back_exactly():
    closes = PRICES.drop(PRICES.index[[5, 700]])
    bars = {"open": closes * 1.001, "high": closes * 1.01, "low": closes * 0.99, "close": closes}
    ahead = pd.DataFrame({"time": PRICES.index, "speed": PRICES.where(PRICES > 100).to_numpy()})
    series = TimeSeries.of(pd.DataFrame(bars), covariates=ahead).observed()
    kept = Member(series_id="X", kind="stock", dated=True)
    kept.keep(series, series.expected())
    data = {piece.digest: piece.data for piece in kept._pieces}
    member = Member(series_id="X", kind="stock", dated=True, parts=kept.parts)
    member.sent_chunks, member.sent_covariates = (
        b"".join(map(data.get, digests)) for digests in (kept.chunks, kept.covariate_chunks)
    )
    assert member.history().isna().sum() >= 2
    found = member.series()
    for part in ("values", "times", "bars"):
        np.testing.assert_array_equal(getattr(found, part), getattr(series, part))
    for part, expected in vars(series.covariates).items():
        np.testing.assert_array_equal(getattr(found.covariates, part), expected, strict=True)


def test_copies_share_chunks_which_go_with_the_last_that_has_them(idle, engine, name):
    revised = PRICES.copy()
    revised.iloc[400] += 1
    versions = (PRICES[:-1], PRICES, revised)
    ids = [copy_of(idle, engine, name, each) for each in versions]
    assert 900 < stored_rows(engine, name) < 1500
    idle.delete(f"/series/{name}").raise_for_status()
    for forecast_id, series in zip(ids, versions, strict=True):
        assert history(idle, forecast_id) == series.tolist()
        idle.delete(f"/forecasts/{forecast_id}").raise_for_status()
        left = stored_rows(engine, name)
        assert left == {ids[1]: 900, ids[2]: 0}.get(forecast_id, left)


def test_a_request_in_progress_keeps_its_chunks_and_holds_up_no_other(idle, engine, name):
    idle.delete(f"/forecasts/{copy_of(idle, engine, name, PRICES)}").raise_for_status()
    with transaction(engine) as session:
        slow = accept(session, name)
        assert stored_rows(engine, name) == 900
    assert stored_rows(engine, name) == 900
    assert history(idle, slow) == PRICES.tolist()

    upload(idle, name, PRICES * 2)
    with transaction(engine) as one, transaction(engine) as other:
        twins = accept(one, name), accept(other, name)
    assert [history(idle, each) for each in twins] == [(PRICES * 2).tolist()] * 2


def test_a_stretch_of_history_is_that_part_of_the_whole(idle, engine, name):
    forecast_id = copy_of(idle, engine, name, PRICES)
    with transaction(engine) as session:
        member = session.get_one(Member, (forecast_id, 0))
        for first, last, latest in [(0, 899, 1), (0, 899, 900), (3, 610, 333), (500, 500, 9)]:
            start, end = (
                PRICES.index[n].to_pydatetime().replace(tzinfo=UTC) for n in (first, last)
            )
            found = member.history_between(session, start, end, latest)
            assert found.tolist() == PRICES.iloc[first : last + 1].tolist()[-latest:]
        assert member.history_between(session, datetime.max, datetime.max).empty
