import pytest

from app.db import transaction
from app.series import store
from tests.support.api import get, post_file, post_rows, prices, problem, upload
from volt_core import TimeSeries


@pytest.fixture(autouse=True)
def _short_series(monkeypatch):
    monkeypatch.setattr(store, "MAX_OBSERVATIONS", 50)


def test_a_merge_past_the_limit_is_refused_whole(idle, name):
    upload(idle, name, prices(40))
    assert upload(idle, name, prices(50))["added"] == 10
    before = get(idle, f"/series/{name}"), get(idle, f"/series/{name}/observations")
    response = post_rows(idle, name, ["2020-01-01", "2021-01-04"], [1.0, 2.0])
    assert f"at most 50 rows, and this upload would bring {name!r} to 51" in problem(response, 422)
    assert (get(idle, f"/series/{name}"), get(idle, f"/series/{name}/observations")) == before
    assert post_rows(idle, name, ["2020-01-01"], [1.0]).json()["changed"] == 1


def test_one_full_series_refuses_the_whole_file(idle, name):
    upload(idle, f"{name}b", prices(50))
    content = f"date,{name}a,{name}b\n2021-01-04,1,2\n2021-01-05,1.1,2.1\n"
    assert "to 52" in problem(post_file(idle, content, all_series="true", id="{}"), 422)
    assert idle.get(f"/series/{name}a").status_code == 404


def test_a_provider_may_pass_the_limit_and_an_upload_still_replaces_its_data(idle, idle_app, name):
    values = prices(70)
    for part in (values[:45], values[45:]):
        with transaction(idle_app.state.engine) as session:
            series = store.lock_series(session, name, "stock", part.index, "yahoo")
            store.write_series(session, series, TimeSeries.of(part, series.kind), whole=False)
    assert get(idle, f"/series/{name}")["observations"] == 70
    assert upload(idle, name, prices(10))["observations"] == 10
