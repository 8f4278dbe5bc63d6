"""`pip install` for the Makefile, with the torch that suits this machine.

It runs before anything is installed, so it uses only the standard library.
"""

import platform
import re
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

CPU_INDEX = "https://download.pytorch.org/whl/cpu"
PINNED = ("--constraint", "constraints.txt")
# Later releases of torch are made for macOS 14.
OLDER_MAC = ("--prefer-binary", "torch<2.9")
_SOURCE = re.compile(r"^[^=]*\.(?:(?:extra-)?index-url|find-links|no-index)='(.+)'$", re.MULTILINE)
_NOT_OWN = {"https://pypi.org/simple", "0", "false", "no", "off"}


@dataclass(frozen=True)
class Machine:
    system: str
    processor: str
    macos: str = ""
    has_gpu: bool = False
    has_torch: bool = False
    # As `pip config list` prints it, with the environment's part, or None if that failed.
    pip_config: str | None = ""

    @property
    def has_own_index(self) -> bool:
        """In doubt it has, so that no other is contacted."""
        return self.pip_config is None or any(
            value.lower().rstrip("/") not in _NOT_OWN for value in _SOURCE.findall(self.pip_config)
        )


@dataclass(frozen=True)
class Plan:
    """Arguments of `pip install`: for torch beforehand, if any, and for the whole."""

    torch: tuple[str, ...] = ()
    whole: tuple[str, ...] = PINNED
    note: str = ""


def choose(machine: Machine) -> Plan:
    """Exits with the reason where no torch that Volt can use exists."""
    if machine.system == "Darwin":
        if machine.processor != "arm64":
            sys.exit(
                "Volt needs torch 2.6 or later, which is not made for Intel Macs. Use Docker or "
                "Linux, or the library alone: pip install ./volt_core. On Apple silicon, delete "
                ".venv and name an arm64 Python, as in: make demo PYTHON=/opt/homebrew/bin/python3"
            )
        if int(machine.macos.partition(".")[0] or 14) < 14:
            note = (
                f"The tested torch needs macOS 14, so macOS {machine.macos} gets older, untested "
                "versions. If pip finds none, use Python 3.11 to 3.13, or upgrade macOS."
            )
            return Plan(whole=OLDER_MAC, note=note)
    elif machine.system == "Linux" and not (machine.has_gpu or machine.has_torch):
        if machine.has_own_index:
            return Plan(note="pip is set to an index of your own, so torch comes from there.")
        note = f"There is no NVIDIA GPU, so torch's CPU build comes from {CPU_INDEX}."
        return Plan(torch=(*PINNED, "--no-deps", "--index-url", CPU_INDEX, "torch"), note=note)
    return Plan()


def this_machine() -> Machine:
    # WSL has no device file of NVIDIA's, and a container may have no nvidia-smi.
    listed = _output("nvidia-smi", "--list-gpus") or ""
    return Machine(
        platform.system(),
        platform.machine(),
        platform.mac_ver()[0],
        has_gpu="GPU " in listed or any(Path("/dev").glob("nvidia[0-9]*")),
        has_torch=find_spec("torch") is not None,
        pip_config=_output(sys.executable, "-m", "pip", "config", "list"),
    )


def _output(*command: str) -> str | None:
    try:
        return subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=60
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None


def install(plan: Plan, arguments: list[str]) -> int:
    """Returns pip's exit status."""
    pip = [sys.executable, "-m", "pip", "install"]
    if plan.note:
        print(plan.note, flush=True)
    if plan.torch and subprocess.call([*pip, *plan.torch]):
        print("That failed, so pip takes the usual build, of about 3 GB.", flush=True)
    return subprocess.call([*pip, *plan.whole, *arguments])


if __name__ == "__main__":
    sys.exit(install(choose(this_machine()), sys.argv[1:]))
