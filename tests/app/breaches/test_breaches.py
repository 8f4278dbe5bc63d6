import io
import json

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import text

from tests.app.test_grafana import MACROS, ask
from tests.support import ROOT
from tests.support.api import get, post_rows, prices, problem, run_forecast, upload

QUICK = {"model": "random_walk", "horizon": 5}


def arrive(client, name, rows, kind="stock"):
    post_rows(client, name, list(rows), list(rows.values()), kind).raise_for_status()


def counted(client, side):
    name = f'volt_breaches_total{{level="0.9",side="{side}"}} '
    return float(client.get("/metrics").text.split(name)[1].split()[0])


@pytest.fixture
def bands(client, name):
    upload(client, name, prices())
    return get(client, f"{run_forecast(client, series_id=name, **QUICK)}/bands")


def test_they_are_the_observations_outside_the_bands_at_each_level(client, name):
    series = prices(360, seed=3)
    upload(client, name, series[:300])
    levels = [0.005, 0.05, 0.1, 0.5, 0.9, 0.95, 0.995]
    url = run_forecast(client, series_id=name, model="random_walk", horizon=60, quantiles=levels)
    bands = pd.DataFrame(get(client, f"{url}/bands")).set_index("time")
    values = bands.p50 + (bands.p95 - bands.p50) * np.random.default_rng(0).normal(size=60)
    arrive(client, name, values.to_dict())
    for level, low, high in [(0.8, "p10", "p90"), (0.9, "p5", "p95"), (0.99, "p0_5", "p99_5")]:
        excess = np.maximum(bands[low] - values, values - bands[high])
        found = get(client, "/breaches", series_id=name, level=level)
        assert found
        assert [(row["time"], row["excess"]) for row in found[::-1]] == [
            *excess[excess > 0].items()
        ]


def test_a_row_says_how_far_out_and_filters_find_it(client, name, bands):
    first, second, third = bands[:3]
    far = first["p50"] + 3 * (first["p95"] - first["p50"])
    before = counted(client, "above")
    rows = {first["time"]: far, second["time"]: second["p95"], third["time"]: third["p5"] - 1}
    arrive(client, name, rows)
    client.patch(f"/series/{name}", json={"tags": [name]}).raise_for_status()
    below, above = get(client, "/breaches", tag=name)
    assert (below["side"], below["excess"], below["step"]) == ("below", pytest.approx(1), 3)
    assert (above["side"], above["ratio"], above["value"]) == ("above", pytest.approx(3), far)
    assert counted(client, "above") > before
    assert get(client, "/breaches", series=name, to=first["time"]) == [above]
    assert get(client, "/breaches", tag=name, **{"from": second["time"]}) == [below]
    assert get(client, "/breaches", tag=f"not {name}") == []
    page = client.get("/breaches", params={"tag": name, "limit": 1, "offset": 1, "format": "csv"})
    assert page.headers["X-Total-Count"] == "2"
    assert list(pd.read_csv(io.StringIO(page.text))["time"]) == [first["time"]]
    assert "0.95" in problem(client.get("/breaches?level=90"), 422)


def test_only_the_last_forecast_made_beforehand_judges(client, name, bands):
    first, second = bands[:2]
    jump = first["p50"] * 1.2
    arrive(client, name, {first["time"]: jump})
    (breach,) = get(client, "/breaches", series_id=name)
    # A replay, made once the jump was known.
    run_forecast(client, series_id=name, as_of=breach["origin"], seed=1, **QUICK)
    # This one starts from the jump, so staying there breaks only the older bands.
    newer = run_forecast(client, series_id=name, **QUICK)
    experiment = run_forecast(client, series_id=name, latest=False, **QUICK)
    arrive(client, name, {second["time"]: jump, bands[2]["time"]: jump * 1.5})
    for url in (newer, experiment):
        client.delete(url).raise_for_status()
    later, earlier = get(client, "/breaches", series_id=name)
    assert earlier == breach
    assert (later["time"], f"/forecasts/{later['forecast_id']}") == (bands[2]["time"], newer)


def test_a_corrected_value_withdraws_its_breach(client, name, bands):
    time = bands[0]["time"]
    arrive(client, name, {time: bands[0]["p95"] + 1})
    assert len(get(client, "/breaches", series_id=name)) == 1
    arrive(client, name, {time: bands[0]["p50"]})
    assert get(client, "/breaches", series_id=name) == []


def test_scores_from_before_an_upgrade_are_searched(working_app, client, name, bands):
    arrive(client, name, {bands[0]["time"]: bands[0]["p95"] + 1})
    (found,) = get(client, "/breaches", series_id=name)
    with working_app.state.engine.begin() as connection:
        key = connection.scalar(text("SELECT key FROM series WHERE id = :id"), {"id": name})
        connection.execute(
            text(f"""
                DELETE FROM breaches WHERE series_key = {key};
                UPDATE live_checkpoints SET searched = false WHERE series_key = {key};
                INSERT INTO live_changes (series_key) VALUES ({key})
            """)
        )
    assert get(client, "/breaches", series_id=name) == [found]


def test_the_dashboard_finds_its_columns(client, name, bands, monkeypatch):
    arrive(client, name, {bands[0]["time"]: bands[0]["p95"] + 9})
    dashboard = json.loads((ROOT / "grafana/dashboards/breaches.json").read_text())
    for level in dashboard["templating"]["list"][0]["query"].split(","):
        monkeypatch.setitem(MACROS, "${level}", level)
        assert name in ask(client, dashboard["panels"][0]["targets"][0])["Series"]
