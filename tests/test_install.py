"""The torch that `make` chooses, on described machines. Nothing is installed or contacted."""

import os
import subprocess
from dataclasses import replace

import pytest

from tools import install
from tools.install import CPU_INDEX, Machine, choose

LINUX = Machine("Linux", "x86_64")
USUAL = ["--constraint", "constraints.txt", "--editable", "."]


@pytest.fixture
def calls(monkeypatch):
    """The arguments of each `pip install` for a machine, where PyTorch's index answers `status`."""

    def record(machine, status=0):
        made = []

        def call(command):
            made.append(command[4:])
            return status if CPU_INDEX in command else 0

        monkeypatch.setattr(subprocess, "call", call)
        assert install.install(choose(machine), ["--editable", "."]) == 0
        return made

    return record


@pytest.mark.parametrize("status", [0, 1])
@pytest.mark.parametrize(
    "config", ["", "global.timeout='9'", "global.index-url='https://pypi.org/simple/'"]
)
def test_linux_with_no_gpu_takes_the_cpu_build_first(calls, capsys, config, status):
    torch, whole = calls(replace(LINUX, pip_config=config), status)
    assert torch == [*USUAL[:2], "--no-deps", "--index-url", CPU_INDEX, "torch"]
    assert whole == USUAL
    assert ("3 GB" in capsys.readouterr().out) == bool(status)


@pytest.mark.parametrize(
    "machine",
    [
        replace(LINUX, has_gpu=True),
        replace(LINUX, has_torch=True),
        replace(LINUX, pip_config=None),
        replace(LINUX, pip_config="global.timeout='9'\ninstall.extra-index-url='file:///mine'"),
        replace(LINUX, pip_config=":env:.no-index='1'"),
        Machine("Darwin", "arm64", "14.0"),
        Machine("Darwin", "arm64", "26.1"),
    ],
)
def test_others_take_the_pins_from_their_usual_index(calls, machine):
    assert calls(machine) == [USUAL]


def test_an_older_mac_takes_an_older_torch(calls):
    assert calls(Machine("Darwin", "arm64", "13.6")) == [
        ["--prefer-binary", "torch<2.9", "--editable", "."]
    ]


def test_an_intel_mac_is_told_why_not():
    with pytest.raises(SystemExit, match="not made for Intel Macs"):
        choose(Machine("Darwin", "x86_64", "15.1"))


@pytest.mark.parametrize("variable", [None, "PIP_INDEX_URL", "PIP_FIND_LINKS"])
def test_pip_itself_tells_of_an_own_index(monkeypatch, variable):
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    if variable:
        monkeypatch.setenv(variable, "file:///mine")
    assert install.this_machine().has_own_index == bool(variable)
