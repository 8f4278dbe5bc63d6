import re
from pathlib import Path

import numpy as np
import pytest

import volt_core
from tests.e2e.docs.examples import pages
from tests.support import ROOT
from tests.support.api import get, prices
from volt_core.simulation.device import resolve_device
from volt_core.simulation.sampling import Sampler


def the_library_gives_ordered_bands(names, http):
    assert (names["low"] < names["median"]).all()
    assert (names["median"] < names["high"]).all()
    assert names["report"].origins == 25


def the_paths_are_reproduced(names, http):
    rows = get(http, f"/forecasts/{names['record']['id']}/paths")
    stored = [[row[f"path_{n}"] for row in rows] for n in range(len(names["paths"]))]
    np.testing.assert_array_equal(names["paths"], stored)


def the_dates_skip_holidays_and_the_bands_hold(names, http):
    assert str(names["result"].times[0].date()) == "2019-01-02"
    assert names["past"].report().coverage["90"] == pytest.approx(0.9, abs=0.06)


def the_losses_grow(names, http):
    value_at_risk, shortfall = names["losses"].to_numpy().T
    assert (value_at_risk < shortfall).all()
    assert 0 < 2 * value_at_risk[0] < value_at_risk[-1]
    assert names["parts"]["expected_shortfall"].sum() == pytest.approx(shortfall[-1])


def the_night_is_calmest(names, http):
    by_hour = names["light"].groupby(names["light"].index.hour).mean()
    assert by_hour[3] > by_hour[15] + 0.3


def the_new_model_doubles_a_random_walk(names, http):
    plain = volt_core.forecast(prices(100), 5, "random_walk", n_paths=10, device="cpu")
    sampler = Sampler.seeded(5, 10, plain.seed, resolve_device("cpu"))
    stressed = names["simulate"](plain.history, names["StressedOptions"](), sampler)
    last = plain.history.values[-1]
    np.testing.assert_allclose(stressed.paths / last, (plain.paths / last) ** 2)


# Optional: what a page claims of its Python examples' variables.
CLAIMS = {
    "library.md": the_library_gives_ordered_bands,
    "api.md": the_paths_are_reproduced,
    "architecture.md": the_new_model_doubles_a_random_walk,
    "first-forecast.md": the_dates_skip_holidays_and_the_bands_hold,
    "portfolio-risk.md": the_losses_grow,
    "wind-site.md": the_night_is_calmest,
}


@pytest.mark.parametrize("page", pages(), ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_run(page, reader, http):
    names = reader.follow(page)
    if page.name in CLAIMS:
        CLAIMS[page.name](names, http)
    if page.parent.name == "tutorials":
        shown = set(re.findall(r"images/(.+?\.png)", page.read_text()))
        assert shown == {drawn.name for drawn in Path().glob("*.png")} != set()


def follow(reader, tmp_path, language, code):
    (page := tmp_path / "page.md").write_text(f"# A page\n\n```{language}\n{code}\n```\n")
    return reader.follow(page)


@pytest.mark.parametrize(
    ("language", "code", "words"),
    [
        ("sh", "curl $VOLT/no-such-route | head -1", "There is no route"),
        ("sh", "curl $VOLT/jobs/$NO_SUCH_ID", "unbound variable"),
        ("sh", """curl $VOLT/batches --json '{"series_ids": ["?"],\n"horizon": 1}'""", "failed"),
        ("sh", "for n in 1 2; do curl $VOLT/healthz; done", "Cannot run page.md:3"),
        ("sh", "# Not run by the tests:\ncurl $VOLT/no-such-route", "There is no route"),
        ("python", "assert 1 > 2, 'wrong'", "wrong"),
    ],
)
def test_a_wrong_example_fails(reader, tmp_path, language, code, words):
    with pytest.raises(AssertionError, match=words):
        follow(reader, tmp_path, language, code)


def test_only_curl_and_assignments_run_in_a_shell(reader, tmp_path):
    script = "touch made\nROUTE=series/AAPL  # it's stored\nSAID=$(curl \\\n  $VOLT/$ROUTE)"
    follow(reader, tmp_path, "sh", script)
    assert '"observations":400' in reader.variables["SAID"]
    assert not (tmp_path / "work/made").exists()
    assert "a" not in follow(reader, tmp_path, "python", "# Not run by the tests: no GPU.\na = 1")
