import io
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest

import volt_core
from app.cli import main
from app.cli.text import aligned
from tests.support.commands import prices, refusal, volt


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """`volt forecast` in this process, so that the models load once."""
    monkeypatch.chdir(tmp_path)
    prices().to_frame().assign(half=prices() / 2).to_csv("prices.csv")
    prices(10).to_csv("short.csv")
    (-prices()).to_csv("negative.csv")
    (prices() * 0 + 5).to_csv("constant.csv")

    def run(line):
        monkeypatch.setattr(sys, "argv", ["volt", "forecast", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        return subprocess.CompletedProcess(line, ending.value.code or 0, *capsys.readouterr())

    return run


def test_csv_holds_exactly_what_the_library_gives(run):
    printed = run(
        "prices.csv --column half --kind fx --horizon 3 --model magpie --option k=50 "
        "--option mean=dema --lookback 200 --seed 7 --n-paths 300 --quantiles 0.975,0.1 "
        "--format csv"
    )
    table = pd.read_csv(io.StringIO(printed.stdout))
    model = {"name": "magpie", "k": 50, "mean": "dema"}
    expected = volt_core.forecast(prices() / 2, 3, model, "fx", 300, 7, lookback=200)
    assert list(table) == ["time", "step", "p10", "p97_5"]
    assert list(table["time"]) == ["2024-03-04", "2024-03-05", "2024-03-06"]
    np.testing.assert_allclose(table[["p10", "p97_5"]].T, expected.quantiles([0.1, 0.975]))


def test_flags_settle_how_a_file_is_read(run):
    twice = pd.concat([prices() * 2, prices()])
    twice.to_csv("german.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    line = "--horizon 2 --model random_walk --format csv --calendar XNYS"
    assert "--duplicates" in refusal(run(f"german.csv {line}"))
    assert "--date-order" in refusal(run("german.csv --date-order first"), 2)
    printed = run(f"german.csv --duplicates last {line}")
    assert printed.stdout == run(f"prices.csv {line}").stdout != ""
    assert "to 2024-03-01, 0 missing" in printed.stderr


def test_as_of_gives_the_forecast_of_the_file_as_it_was(run):
    prices()[:"2024-01-31"].to_csv("then.csv")
    line = "--horizon 2 --format csv"
    printed = run(f"prices.csv --as-of 2024-01-31T00:30+09:00 {line}").stdout
    assert printed == run(f"then.csv {line}").stdout
    assert printed.splitlines()[1].startswith("2024-02-01,1,")


def test_models_and_levels_are_written_as_elsewhere(run):
    line = "prices.csv --horizon 2 --format csv --quantiles 0.15000000000000002 --model magpie"
    printed = run(f"{line}:k=50,mean=dema").stdout
    assert printed == run(f"{line} --option k=50 --option mean=dema").stdout != run(line).stdout
    assert printed.startswith("time,step,p15\n")


def test_the_default_is_a_table(run):
    header, *rows = run("prices.csv").stdout.splitlines()
    assert {"time", "step", "p5", "p50", "p95"} <= set(header.split())
    assert len(rows) == 100
    assert {len(row) for row in rows} == {len(header)}


def test_steps_count_from_the_last_value_not_the_last_row(run):
    prices().mask(lambda series: series.index == "2024-03-01").to_csv("gap.csv")
    assert run("gap.csv --horizon 1 --format csv").stdout.splitlines()[1].startswith("2024-03-01,1")


@pytest.mark.parametrize(("name", "start"), [("fan.PNG", b"\x89PNG"), ("fan.svg", b"<?xml")])
def test_a_chart_is_saved(run, tmp_path, name, start):
    assert run(f"prices.csv --horizon 5 --chart {name}").returncode == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("absent.csv", 2, "No such file"),
        (".", 2, "directory"),
        ("short.csv", 1, "too short"),
        ("constant.csv", 1, "constant"),
        ("negative.csv", 1, "must be positive"),
        ("prices.csv --column open", 1, "no column 'open'"),
        ("prices.csv --kind bond", 1, "Unknown kind 'bond'"),
        ("prices.csv --model arima", 1, "Unknown model 'arima'"),
        ("prices.csv --model volt --option k=3", 1, "no option 'k'"),
        ("prices.csv --model magpie --option k=many", 1, "Option 'k'"),
        ("prices.csv --option k", 2, "KEY=VALUE"),
        ("prices.csv --horizon 0", 2, "--horizon"),
        ("prices.csv --horizon 99999999999999", 2, "--horizon"),
        ("prices.csv --n-paths 99999999999999999999", 2, "--n-paths"),
        ("prices.csv --as-of 01/02/2024", 2, "--as-of"),
        ("prices.csv --as-of 1990-01-01", 1, "too short"),
        ("prices.csv --n-paths 1", 2, "--n-paths"),
        ("prices.csv --lookback 3", 1, "lookback"),
        ("prices.csv --quantiles 5,95", 2, "between 0 and 1"),
        ("prices.csv --quantiles nan", 2, "between 0 and 1"),
        ("prices.csv --quantiles low", 2, "between 0 and 1"),
        ("prices.csv --chart fan.txt", 2, ".png"),
        ("prices.csv --chart absent/fan.png", 2, "cannot be written"),
        ("prices.csv --colour red", 2, "No such option"),
    ],
)
def test_a_mistake_gets_one_line(run, line, status, cause):
    finished = run(line)
    assert cause in refusal(finished, status)
    assert finished.stdout == ""


def test_it_reads_standard_input():
    finished = volt("forecast", "-", "--horizon", 1, "--format", "csv", input=prices().to_csv())
    assert finished.stdout.splitlines()[1].startswith("2024-03-04,1,")


def test_version_and_help():
    assert volt("--version").stdout == f"volt {version('volt-forecast')}\n"
    assert "forecast" in volt().stdout


def test_the_command_starts_without_heavy_imports():
    script = "import sys, app.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"numpy", "pandas", "torch", "fastapi", "sqlalchemy"}.isdisjoint(loaded)


@pytest.mark.parametrize(
    ("value", "shown"),
    [(2506.8512, "2506.85"), (0.00912345678, "0.00912346"), (1e30, "1.00000e+30")],
)
def test_tables_keep_six_digits_at_any_scale(value, shown):
    assert aligned([{"p50": value}]).split() == ["p50", shown]


def test_each_column_of_a_list_is_forecast_as_it_would_be_alone(run, tmp_path):
    table = pd.DataFrame({"A/B": prices(), "C": prices() / 2, "NEW": prices()[-5:]})
    table.to_csv("list.csv")
    line = "list.csv --horizon 2 --model random_walk --format csv"
    printed = run(f"{line} --chart fan.svg")
    bands = pd.read_csv(io.StringIO(printed.stdout))
    assert list(bands["series_id"]) == ["A/B", "A/B", "C", "C"]
    assert "Left out NEW" in printed.stderr
    alone = pd.read_csv(io.StringIO(run(f"{line} --column C").stdout))
    assert bands[2:].drop(columns="series_id").to_dict("list") == alone.to_dict("list")
    assert {path.name for path in tmp_path.glob("*.svg")} == {"fan-A%2FB.svg", "fan-C.svg"}
