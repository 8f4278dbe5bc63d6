import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import scoringrules
from sqlalchemy import text

from app.db import transaction
from app.forecasts.intake import accept_forecast
from app.forecasts.request import ForecastRequest
from app.jobs.queue import enqueue
from app.live.scoring import update_scores
from app.series.store import find_series
from tests.support.api import ended, get, prices, problem, run_forecast, upload
from tests.support.waiting import until

# Every day, so that no exchange's holidays apply.
SERIES = prices(140).set_axis(pd.date_range("2020-01-01", periods=140))
PAST, FUTURE = SERIES[:100], SERIES[100:110]


@pytest.fixture
def sql(working_app):
    def run(statement, **parameters):
        with working_app.state.engine.begin() as connection:
            result = connection.execute(text(statement), parameters)
            return result.all() if result.returns_rows else None

    return run


def forecast(client, name, **body):
    return run_forecast(client, series_id=name, **{"model": "random_walk", "seed": 0} | body)


def record(client, name, **query):
    return get(client, f"/series/{name}/calibration", **query)


def actuals(client, url):
    return pd.read_csv(io.StringIO(client.get(f"{url}/actuals?format=csv").raise_for_status().text))


@pytest.fixture
def url(client, name):
    """A finished forecast of FUTURE, which has not arrived."""
    upload(client, name, PAST)
    return forecast(client, name, n_paths=1000)


def test_outcomes_are_scored_as_a_peer_scores_the_paths(client, name, url):
    assert record(client, name)["points"] == 0
    assert "no live evidence" in record(client, name)["summary"]
    assert actuals(client, url).outcome.isna().all()

    upload(client, name, FUTURE[:6])
    table, outcomes = actuals(client, url)[:6], FUTURE[:6].to_numpy()
    paths = pd.DataFrame(get(client, f"{url}/paths")).filter(like="path_").to_numpy()[:6]
    crps = scoringrules.crps_ensemble(np.log(outcomes), np.log(paths), estimator="nrg")
    np.testing.assert_allclose(table.outcome, outcomes)
    np.testing.assert_allclose(table.crps, crps, rtol=0.01)
    np.testing.assert_allclose(table["rank"], (paths < outcomes[:, None]).mean(1), atol=0.01)

    bands, report = pd.DataFrame(get(client, f"{url}/bands"))[:6], record(client, name)
    assert (report["points"], report["forecasts"], report["scale"]) == (6, 1, "log")
    assert report["crps"] == pytest.approx(crps.mean(), rel=0.01)
    assert report["coverage"]["50"] == ((bands.p25 < outcomes) & (outcomes < bands.p75)).mean()
    assert [lead["crps"] for lead in report["by_lead"]] == pytest.approx(list(table.crps))
    assert "too thin" in report["summary"]


def test_workers_score_without_being_asked(client, name, url, sql):
    upload(client, name, FUTURE)
    scored = "SELECT outcome FROM live_scores WHERE forecast_id = :id AND outcome[1] IS NOT NULL"
    assert until(lambda: sql(scored, id=url[-36:])) == [(FUTURE.tolist(),)]


def test_only_steps_past_what_was_stored_are_live(client, name):
    upload(client, name, SERIES[:104])
    url = forecast(client, name, as_of=str(PAST.index[-1].date()))
    assert record(client, name)["points"] == 0
    upload(client, name, FUTURE)
    table = actuals(client, url)
    assert table.crps.notna().all()
    assert list(table.live) == [False] * 4 + [True] * 6
    assert [lead["step"] for lead in record(client, name)["by_lead"]] == [5, 6, 7, 8, 9, 10]


def test_withdrawing_outcomes_does_not_make_them_news_again(client, name):
    upload(client, name, SERIES[:110])
    upload(client, name, FUTURE * np.nan)
    forecast(client, name)
    upload(client, name, FUTURE)
    assert record(client, name)["points"] == 0


def test_repeats_count_once_and_models_apart(client, name, url):
    forecast(client, name, seed=1, horizon=12)
    forecast(client, name, lookback=50)
    upload(client, name, SERIES)
    models = {each["model"]: each["points"] for each in record(client, name)["by_model"]}
    assert models == {"random_walk": 12, "random_walk(lookback=50)": 10}
    assert record(client, name)["independent_windows"] == 1
    assert record(client, name, model="random_walk(lookback=50)")["points"] == 10
    assert record(client, name, since="2020-04-09")["points"] == 22
    assert record(client, name, since="2020-04-10")["points"] == 0
    assert "ISO 8601" in problem(client.get(f"/series/{name}/calibration?since=May"), 422)


def test_corrections_and_withdrawals_are_scored_again(client, name, url):
    upload(client, name, FUTURE)
    before = actuals(client, url)
    upload(client, name, FUTURE[:2] * [3, np.nan])
    after = actuals(client, url)
    assert after["rank"][0] == 1
    assert after.crps[0] > 1
    assert after.loc[1, ["outcome", "rank", "crps"]].isna().all()
    pd.testing.assert_frame_equal(after[2:], before[2:])
    assert record(client, name)["points"] == 9


def test_a_readjusted_history_is_no_crash_but_a_crash_is(client, name, url):
    upload(client, name, FUTURE)
    before = actuals(client, url)
    upload(client, name, SERIES / 4)
    assert list(actuals(client, url).adjustment) == [4] * 10
    np.testing.assert_allclose(actuals(client, url).crps, before.crps)
    upload(client, name, PAST)
    assert list(actuals(client, url)["rank"]) == [0] * 10


def test_a_forecast_that_finishes_after_its_outcomes_is_live(client, working_app, name):
    upload(client, name, PAST)
    request = ForecastRequest(
        series_id=name, horizon=10, model="random_walk", as_of="2020-04-09", backtest_origins=0
    )
    # No worker sees the job until this commits.
    with transaction(working_app.state.engine) as session:
        job = accept_forecast(session, request, working_app.state.settings).job
        upload(client, name, FUTURE)
    enqueue(working_app.state.redis, job)
    assert ended(client, f"/jobs/{job.id}")["status"] == "succeeded"
    assert record(client, name)["points"] == 10


def test_the_record_outlasts_a_forecast_but_not_its_series(client, name, url):
    client.delete(url).raise_for_status()
    upload(client, name, FUTURE)
    assert record(client, name)["points"] == 10

    orphan = forecast(client, name)
    client.delete(f"/series/{name}").raise_for_status()
    assert "was deleted" in problem(client.get(f"{orphan}/actuals"), 404)
    upload(client, name, SERIES)
    assert record(client, name)["points"] == 0


def test_forecasts_from_before_the_record_join_it(client, name, url, sql):
    record(client, name)
    for table in ("live_scores", "live_checkpoints"):
        key = "(SELECT key FROM series WHERE id = :id)"
        sql(f"DELETE FROM {table} WHERE series_key = {key}", id=name)
    upload(client, name, FUTURE)
    assert record(client, name)["points"] == 10


def test_an_upload_neither_waits_for_a_scorer_nor_is_missed(client, working_app, name, url):
    upload(client, name, FUTURE[:3])
    with ThreadPoolExecutor(1) as pool, transaction(working_app.state.engine) as session:
        update_scores(session, find_series(session, name, keep=True).key)
        pool.submit(upload, client, name, FUTURE).result(timeout=30)
    assert record(client, name)["points"] == 10
