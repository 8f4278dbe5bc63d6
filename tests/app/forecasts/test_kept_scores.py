import numpy as np
import pytest
from sqlalchemy import text

import volt_core
from app.ops.retention.expiry import expire
from app.settings import Settings
from tests.support.api import get, prices, run_forecast, upload

REQUEST = {"horizon": 10, "n_paths": 50, "lookback": 100}
OF_SERIES = "series_key = (SELECT key FROM series WHERE id = :name)"


@pytest.fixture
def sql(working_app, client, name):
    def run(statement, **parameters):
        with working_app.state.engine.begin() as connection:
            return connection.scalars(text(statement), {"name": name, **parameters}).all()

    return run


@pytest.fixture
def calibrate(client, name):
    def run(**options):
        body = REQUEST | {"series_id": name, "backtest_origins": 4, "seed": None} | options
        url = run_forecast(client, **body)
        return get(client, url)["seed"], get(client, f"{url}/calibration")

    return run


def test_each_day_equals_a_cold_backtest_of_the_whole_history(client, name, calibrate):
    closes = prices(900).drop(prices(900).index[[700, 860]])
    revised = closes * np.where(np.arange(len(closes)) == 840, 1.01, 1)
    for series in (closes[:-6], closes[:-5], closes, revised):
        upload(client, name, series)
        seed, found = calibrate()
        cold = volt_core.backtest(series, origins=4, seed=seed, **REQUEST).report()
        assert found.items() >= cold.model_dump(mode="json").items()
    assert calibrate(seed=seed)[1] == found


def test_the_next_forecast_reads_the_kept_scores(client, name, calibrate, sql):
    upload(client, name, prices())
    _, cold = calibrate(seed=2**20)
    assert cold["unconverged_fits"] == 0
    (stored,) = sql(f"SELECT scores FROM kept_scores WHERE {OF_SERIES}")
    # From the right, since the row before may end in a rank of 1.
    marked = np.zeros(10).tobytes().join(stored.rsplit(np.ones(10).tobytes()))
    sql(f"UPDATE kept_scores SET scores = :marked WHERE {OF_SERIES} RETURNING 1", marked=marked)
    assert calibrate(seed=2**21)[1] == cold | {"unconverged_fits": 4}


def test_they_are_bounded_expire_and_go_with_the_series(working_app, client, name, calibrate, sql):
    upload(client, name, prices())
    for seed in range(6):
        calibrate(seed=seed, backtest_origins=1)
    rows = f"SELECT series_key FROM kept_scores WHERE {OF_SERIES}"
    assert len(keys := sql(rows)) == 4
    sql(f"UPDATE kept_scores SET used_at = now() - interval '31d' WHERE {OF_SERIES} RETURNING 1")
    calibrate(seed=5, backtest_origins=1)
    expire(working_app.state.engine, Settings())
    assert len(sql(rows)) == 1
    client.delete(f"/series/{name}").raise_for_status()
    assert sql("SELECT 1 FROM kept_scores WHERE series_key = :key", key=keys[0]) == []
