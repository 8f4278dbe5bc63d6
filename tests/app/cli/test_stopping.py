"""A stop signal is never lost, wherever it lands."""

import subprocess
import sys

import pytest

PROGRAM = """
import os, signal, subprocess, time
from app.cli.stopping import stop_on_signals

def terminate(*_):
    signal.raise_signal(signal.SIGTERM)
    print("undisturbed")

os.register_at_fork({hook}=terminate)
stop_on_signals()
try:
    {landing}
    time.sleep(30)
except KeyboardInterrupt:
    print("stopped")
"""


def run(landing, hook="before"):
    program = PROGRAM.format(landing=landing, hook=hook)
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert finished.stderr == ""
    return finished.stdout.split()


def test_a_signal_in_a_finaliser_is_repeated():
    assert run("type('Doomed', (), {'__del__': terminate})()") == ["stopped"]


@pytest.mark.parametrize("hook", ["before", "after_in_parent"])
def test_a_signal_waits_for_the_hooks_around_a_fork(hook):
    assert run("subprocess.run('true', preexec_fn=int)", hook) == ["undisturbed", "stopped"]
