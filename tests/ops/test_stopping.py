"""A stop signal is never lost, wherever it lands."""

import subprocess
import sys

import pytest

PROGRAM = """
import os, signal, subprocess, time
from app.cli.stopping import stop_on_signals

def terminate(*_):
    signal.raise_signal(signal.SIGTERM)

stop_on_signals()
try:
    {landing}
    time.sleep(30)
except KeyboardInterrupt:
    print("stopped")
"""
LANDINGS = {
    "finaliser": "type('Doomed', (), {'__del__': terminate})()",
    "fork hook": (
        "os.register_at_fork(after_in_parent=terminate); subprocess.run('true', preexec_fn=int)"
    ),
}


@pytest.mark.parametrize("place", LANDINGS)
def test_a_signal_stops_quietly_where_python_drops_exceptions(place):
    program = PROGRAM.format(landing=LANDINGS[place])
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (finished.stdout, finished.stderr) == ("stopped\n", "")
