"""Jobs that wait for one another, so that a GPU draws them together."""

import numpy as np
import pytest

import volt_core
from app.api import create_app
from tests.support.api import ended, get, prices, serve, upload
from tests.support.waiting import until
from tests.support.workers import open_rig
from worker.settings import MAX_GATHERED


@pytest.fixture
def rig(make_settings):
    with open_rig(make_settings) as rig:
        yield rig


def test_a_group_gathers_and_gives_way_and_each_job_ends_by_itself(rig):
    jobs = [rig.submit("gathering", priority="background") for _ in range(MAX_GATHERED + 1)]
    first, cancelled, *others, late = jobs
    rig.start_worker(worker_background_wait=3600)
    until((rig.settings.data_dir / f"{first}.entered").exists)
    assert [rig.job(each).status for each in jobs] == ["running"] * MAX_GATHERED + ["queued"]
    rig.cancel(cancelled)
    pid = rig.next_pid()
    for job_id in (first, *others, late):
        rig.open_gate(job_id)
    for job_id in (first, *others, late):
        assert (rig.result(job_id).pid, rig.job(job_id).attempts) == (pid, 1)
    assert (rig.job(cancelled).status, rig.results(cancelled)) == ("cancelled", [])


def test_a_batch_on_a_gpu_has_the_results_of_separate_forecasts(rig):
    series = {name: prices(300, seed) for seed, name in enumerate("ABC")} | {"D": prices(3)}
    sizes = {"horizon": 5, "n_paths": 200}
    worker = rig.start_worker("from worker.main import main; main('tests.support.torch_tasks')")
    with serve(create_app(rig.settings)) as client:
        for name, values in series.items():
            upload(client, name, values)
        body = {"series_ids": list(series), "backtest_origins": 4, **sizes}
        accepted = client.post("/batches", json=body).raise_for_status()
        ended(client, accepted.headers["Location"])
        *good, short = get(client, f"/batches/{accepted.json()['batch_id']}/items")
        assert "too short" in short["error"]
        assert worker.logged("Drew 3 jobs together")
        for item in good:
            url, own = f"/forecasts/{item['forecast_id']}", series[item["name"]]
            given = {"seed": get(client, url)["seed"], "device": "cpu", **sizes}
            found = [row["p5"] for row in get(client, f"{url}/bands")]
            np.testing.assert_allclose(found, volt_core.forecast(own, **given).bands()["p5"])
            alone = volt_core.backtest(own, origins=4, **given).report()
            assert get(client, f"{url}/calibration")["crps"] == pytest.approx(alone.crps)
