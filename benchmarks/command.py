"""`volt forecast FILE` from start to exit, beside importing pandas and numba."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from arch.data import nasdaq

RUNS = 3


def cpu_seconds(*arguments: str) -> float:
    """Of a Python process with these arguments."""
    before = os.times()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "closes.csv")
        nasdaq.load()["Close"].iloc[-1000:].to_csv(file)
        command = ("-c", "import volt_launcher; volt_launcher.main()", "forecast", str(file))
        cpu_seconds(*command)  # the first run may compile
        runs = [
            (cpu_seconds(*command), cpu_seconds("-c", "import pandas, numba")) for _ in range(RUNS)
        ]
    ours, peer = map(statistics.median, zip(*runs, strict=True))
    print(f"volt forecast {ours:.2f} s, import pandas, numba {peer:.2f} s: {ours / peer:.1f} times")


if __name__ == "__main__":
    main()
