"""The risk routes, against the forecast's own downloaded paths."""

import io
import uuid

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import text

from tests.support.api import get, prices, problem, run_forecast, submit, upload


def paths_of(client, url, **parameters):
    return pd.DataFrame(get(client, f"{url}/paths", **parameters)).filter(like="path_").to_numpy().T


def ask(client, url, route, **parameters):
    return pd.DataFrame(get(client, f"{url}/{route}", **parameters))


@pytest.fixture(scope="module")
def single(client):
    name, history = f"S{uuid.uuid4().hex}", prices()
    history.iloc[-1] = np.nan
    upload(client, name, history)
    url = run_forecast(client, series_id=name, n_paths=2000, seed=0)
    return url, name, history.iloc[-2], paths_of(client, url)


@pytest.fixture(scope="module")
def joint(client):
    names = [f"{name}{uuid.uuid4().hex}" for name in ("EURUSD=X", "^GSPC", "A:1,B&C+")]
    histories = [prices(seed=seed) * (seed + 1) for seed in range(3)]
    for name, history in zip(names, histories, strict=True):
        upload(client, name, history)
    url = run_forecast(client, series_ids=names, n_paths=1000, seed=0)
    paths = np.stack([paths_of(client, url, series_id=name) for name in names], axis=-1)
    return url, names, np.array([history.iloc[-1] for history in histories]), paths


def test_quantiles_are_the_bands_with_their_errors(client, single):
    bands, found = ask(client, single[0], "bands"), ask(client, single[0], "quantiles")
    pd.testing.assert_frame_equal(found[bands.columns], bands)
    assert found["resolved"].all()
    assert (found["p5_error"] > 0).all()


def test_var_and_shortfall_are_losses_from_the_last_observation(client, single):
    url, name, start, paths = single
    found, losses = ask(client, url, "value-at-risk", level=0.95), start - paths
    np.testing.assert_allclose(found["value_at_risk"], np.quantile(losses, 0.95, axis=0))
    np.testing.assert_allclose(found["expected_shortfall"], np.sort(losses, axis=0)[-100:].mean(0))
    (row,) = get(client, f"{url}/value-at-risk", level=0.95, shares=f"{name}:1", value=50, step=4)
    assert (row["step"], row["note"]) == (4, None)
    assert row["value_at_risk"] == pytest.approx(50 * found["value_at_risk"][3] / start)


def test_a_short_has_a_var_and_a_shortfall(client, single):
    url, name, start, paths = single
    (row,) = get(client, f"{url}/value-at-risk", units=f"{name}:-3", step=10)
    assert row["value_at_risk"] == pytest.approx(3 * (np.quantile(paths[:, -1], 0.99) - start))
    worst = np.sort(paths[:, -1])[-20:]
    assert row["expected_shortfall"] == pytest.approx(3 * (worst.mean() - start))
    assert (row["note"], row["resolved"]) == (None, True)


def test_an_unresolved_tail_says_how_many_paths_would_do(client, single):
    (row,) = get(client, f"{single[0]}/value-at-risk", level=0.999, step=1)
    assert (row["value_at_risk"], row["resolved"], row["paths_needed"]) == (None, False, 10_000)
    (row,) = get(client, f"{single[0]}/quantiles", level=[0.5, 0.9999], step=1)
    assert (row["p99_99"], row["resolved"], row["paths_needed"]) == (None, False, 100_000)
    assert row["p50"] > 0


def test_probabilities_and_drawdown(client, single):
    url, _, start, paths = single
    at = ask(client, url, "probability", above=1.01 * start)
    np.testing.assert_allclose(at["probability"], (paths >= 1.01 * start).mean(axis=0))
    by = ask(client, url, "probability", below=0.98 * start, touch=True).iloc[-1]
    assert by["low"] < by["probability"] == (paths.min(axis=1) <= 0.98 * start).mean() < by["high"]
    whole = pd.DataFrame(np.vstack([np.full(len(paths), start), paths.T]))
    deepest = (1 - whole / whole.cummax()).max()
    assert ask(client, url, "drawdown")["p90"].iloc[-1] == pytest.approx(deepest.quantile(0.9))
    found = ask(client, url, "drawdown/probability", above=0.03)
    assert found["probability"].iloc[-1] == (deepest >= 0.03).mean()


def test_members_portfolios_and_totals_of_a_joint_forecast(client, joint):
    url, names, starts, paths = joint
    returns = paths / starts - 1
    for position, values in [
        ({"series_id": names[1]}, paths[..., 1]),
        ({"portfolio": "total"}, paths.sum(axis=-1)),
        ({"portfolio": "equal", "value": 1e6}, 1e6 * (1 + returns.mean(axis=-1))),
        ({"units": [f"{names[2]}:3", f"{names[0]}:-2"]}, paths @ [-2, 0, 3]),
        ({"shares": [f"{names[0]}:0.6", f"{names[1]}:-0.1"]}, 1 + returns @ [0.6, -0.1, 0]),
    ]:
        found = ask(client, url, "quantiles", level=0.05, **position)
        np.testing.assert_allclose(found["p5"], np.quantile(values, 0.05, axis=0))
    assert "portfolio=total" in problem(client.get(f"{url}/drawdown"), 422)


@pytest.mark.parametrize("route", ["value-at-risk?level=0.9999", "probability?above=1e9"])
def test_every_format_has_the_same_table(client, single, route):
    url = f"{single[0]}/{route}"
    expected = pd.DataFrame(get(client, url))
    for format, read in [("csv", pd.read_csv), ("parquet", pd.read_parquet)]:
        found = read(io.BytesIO(client.get(f"{url}&format={format}").raise_for_status().content))
        assert found.isna().equals(expected.isna())
        assert found[["resolved", "paths_needed"]].equals(expected[["resolved", "paths_needed"]])


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("quantiles?level=1", 422, "level"),
        ("quantiles?level=nan", 422, "level"),
        ("quantiles?weights=A:1", 422, "Unknown field"),
        ("quantiles?units=A", 422, "an id, a colon and a number"),
        ("quantiles?units=A:1&units=A:2", 422, "twice"),
        ("quantiles?units=A:1", 422, "no series 'A'"),
        ("quantiles?units={name}:inf", 422, "finite"),
        ("quantiles?units={name}:1&portfolio=total", 422, "only one of"),
        ("quantiles?value=5", 422, "what shares divide"),
        ("quantiles?series_id=A", 404, "no series 'A'"),
        ("quantiles?step=11", 422, "ends at step 10"),
        ("value-at-risk?level=99", 422, "level"),
        ("probability", 422, "exactly one of above and below"),
        ("drawdown?units={name}:-1", 422, "relative to false"),
    ],
)
def test_a_bad_question_is_refused(client, single, query, status, words):
    assert words in problem(client.get(f"{single[0]}/{query.format(name=single[1])}"), status)


def test_an_unfinished_forecast_has_no_answers(idle, name):
    upload(idle, name, prices())
    url, _ = submit(idle, series_id=name)
    assert "still queued" in problem(idle.get(f"{url}/quantiles"), 409)


def test_expired_paths_have_no_answers(client, working_app, single):
    url = run_forecast(client, series_id=single[1])
    with working_app.state.engine.begin() as connection:
        expire = text("UPDATE forecast_results SET paths = NULL WHERE forecast_id = :id")
        connection.execute(expire, {"id": url.rpartition("/")[2]})
    assert "expired" in problem(client.get(f"{url}/value-at-risk"), 410)


@pytest.mark.parametrize(
    ("query", "name"),
    [
        ("{url}/value-at-risk?level=0.95&level=0.99", "level"),
        ("{url}/probability?above=90&above=110", "above"),
        ("{url}/quantiles?level=0.1&level=0.9&from=2020-01-01&from=2021-01-01", "from"),
        ("{url}/bands?series_id=A&series_id=B", "series_id"),
        ("{url}/bands?format=csv&format=json", "format"),
        ("/forecasts?status=queued&status=running", "status"),
    ],
)
def test_a_repeated_parameter_is_not_cut_to_its_last_value(client, single, query, name):
    assert problem(client.get(query.format(url=single[0])), 422).startswith(f"{name} takes one")
