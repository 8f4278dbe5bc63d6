import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import volt_core
from app.cli import main
from tests.support.simulations import random_walk

WIDE = pd.DataFrame({"A": random_walk(300, 0), "=B": random_walk(300, 1)}).rename_axis("date")
SMALL = "--horizon 5 --origins 10 --n-paths 100 --model volt"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    WIDE.assign(sector="tech").to_csv("wide.csv")
    WIDE.set_axis(["Open", "Close"], axis=1).to_csv("ohlc.csv")
    WIDE["A"].to_csv("one.csv")
    Path("empty.csv").touch()

    def backtest(line):
        monkeypatch.setattr(sys, "argv", f"volt backtest {SMALL} {line}".split())
        with pytest.raises(SystemExit) as ending:
            main()
        return subprocess.CompletedProcess(line, ending.value.code or 0, *capsys.readouterr())

    return backtest


def test_a_wide_file_gives_what_the_library_does(run):
    printed = run("wide.csv --model magpie:k=50,mean=dema --as-of 2001-01-31 --format csv")
    models = ["volt", {"name": "magpie", "k": 50, "mean": "dema"}]
    expected = volt_core.compare(WIDE[:"2001-01-31"], 5, models, n_paths=100, origins=10)
    table = pd.read_csv(io.StringIO(printed.stdout))
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected.table()))
    assert "'sector' was left out" in printed.stderr


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("one.csv ohlc.csv empty.csv", ["one", "ohlc"]),
        ("ohlc.csv --wide", ["Open", "Close"]),
        ("wide.csv --column =B", ["'=B"]),
        ("one.csv wide.csv", ["one", "wide:A", "wide:=B"]),
    ],
)
def test_series_are_named_by_file_or_column(run, line, names):
    table = pd.read_csv(io.StringIO(run(f"{line} --table by_series --format csv").stdout))
    assert list(table["series"].unique()) == names


def test_a_models_option_may_be_a_list(run):
    model = "auto:period=[5,20],inertia=false"
    printed = run(f"one.csv --kind generic --origins 1 --model {model} --format csv")
    label = pd.read_csv(io.StringIO(printed.stdout))["model"][1]
    assert "period=(5.0, 20.0)" in label
    assert "inertia=False" in label


def test_only_a_guess_at_the_one_series_gets_a_note(run):
    assert "read as one series" in run("ohlc.csv").stderr
    chosen = run("wide.csv --series A")
    assert (chosen.returncode, chosen.stderr) == (0, "")


def test_the_table_comes_with_a_verdict_and_a_plot(run):
    printed = run("one.csv --horizon 1 --plot out.svg")
    assert printed.stdout.split()[:2] == ["model", "crps"]
    assert "10 independent windows" in printed.stdout
    assert "Skill over random_walk" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("empty.csv", "file is empty"),
        ("missing.csv", "does not exist"),
        ("one.csv --model magpie:k", "KEY=VALUE"),
        ("one.csv --baseline magpie:k", "--baseline"),
        ("one.csv --n-paths 1", "--n-paths"),
        ("one.csv --plot out.gif", ".png"),
        ("one.csv --plot nowhere/out.png", "no folder"),
        ("one.csv --horizon 290", "too short"),
        ("wide.csv --column C", "no column 'C'"),
    ],
)
def test_a_refusal_names_its_cause(run, line, message):
    printed = run(line)
    assert printed.returncode != 0
    assert message in printed.stderr


def test_rows_after_as_of_do_not_set_the_step(run):
    hourly = pd.date_range("2024-01-01", periods=200, freq="h", tz="UTC")
    later = pd.date_range(hourly[-1], periods=1501, freq="10min")[1:]
    series = pd.Series(random_walk(1700, 0).to_numpy(), hourly.append(later), name="value")
    series.rename_axis("time").to_csv("log.csv")
    printed = run(f"log.csv --as-of {hourly[-1].isoformat()} --format csv")
    expected = volt_core.compare({"log": series[hourly]}, 5, ["volt"], n_paths=100, origins=10)
    table = pd.read_csv(io.StringIO(printed.stdout))
    assert list(table["crps"]) == pytest.approx([row["crps"] for row in expected.table()])
