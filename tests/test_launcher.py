"""Another program's `app`, `worker` or `migrations` never runs as Volt's."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT
from tests.support.commands import refusal
from volt_launcher import PACKAGES, RUN_MODULE

COMMAND = (sys.executable, "-P", "-c", "from volt_launcher import main; main()", "--version")


def run(command, folder, *path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def plant(folder, *files):
    for file in files:
        (folder / file).parent.mkdir(exist_ok=True)
        (folder / file).write_text("raise SystemExit('The wrong code ran.')")


@pytest.mark.parametrize("command", [COMMAND, (*RUN_MODULE, "worker")])
@pytest.mark.parametrize("file", ["app.py", *(f"{name}/__init__.py" for name in PACKAGES)])
def test_one_on_the_path_is_named(tmp_path, command, file):
    plant(tmp_path, file)
    assert f"{tmp_path / file}, is in the way" in refusal(run(command, tmp_path, tmp_path, ROOT))


def test_those_in_the_current_folder_are_no_hindrance(tmp_path):
    plant(tmp_path, *(f"{name}/__init__.py" for name in PACKAGES))
    assert run(COMMAND, tmp_path, ROOT).stdout.startswith("volt ")


def test_a_program_that_calls_volt_may_have_its_own_migrations(tmp_path):
    plant(tmp_path, "migrations/__init__.py")
    command = (sys.executable, "-c", "from app import db; print(db.revisions()[0])")
    assert run(command, tmp_path, ROOT).stdout == "0001\n"


def test_a_distribution_that_wrote_over_volts_files_is_named(tmp_path):
    shutil.copytree(ROOT / "volt_launcher", tmp_path / "volt_launcher")
    plant(tmp_path, *(f"{name}/__init__.py" for name in PACKAGES))
    for owner in ("volt_forecast", "shop"):
        (tmp_path / f"{owner}-1.0.dist-info").mkdir()
        (tmp_path / f"{owner}-1.0.dist-info/RECORD").write_text("app/__init__.py,,\n")
    assert "distribution shop has put its own `app`" in refusal(run(COMMAND, tmp_path, tmp_path))
