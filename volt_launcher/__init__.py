"""Starts Volt's processes, once it is sure that `app`, `worker` and `migrations` are Volt's own.

Many programs use those names, so this imports none of them until it has looked.
"""

import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

HOME = Path(__file__).resolve().parents[1]
PACKAGES = ("app", "worker", "migrations")
# Starts the module named next. With -P, the current folder is not on its path.
RUN_MODULE = (sys.executable, "-P", "-m", __name__, "-m")


def main() -> None:
    """The `volt` command."""
    check_packages()
    from app import cli

    cli.main()


def check_packages() -> None:
    """Exit with one line if another's code would run under a name of Volt's."""
    for fault in (*_shadowed(), *_overwritten()):
        sys.exit(f"Error: {fault}")


def _shadowed() -> Iterator[str]:
    for name in PACKAGES:
        spec = find_spec(name)
        if spec is None or spec.origin is None:
            yield f"Volt's package `{name}` is missing from {HOME}. Install Volt again."
        elif Path(spec.origin).resolve() != (HOME / name / "__init__.py").resolve():
            yield (
                f"Another `{name}`, {spec.origin}, is in the way of Volt's own. Take its folder "
                "off PYTHONPATH, or install Volt in a virtual environment of its own."
            )


def _overwritten() -> Iterator[str]:
    """pip lets two distributions write into one package's folder, and says nothing."""
    for record in HOME.glob("*.dist-info/RECORD"):
        owner = record.parent.name.partition("-")[0]
        if owner != "volt_forecast":
            files = b"\n" + record.read_bytes()
            for name in PACKAGES:
                if f"\n{name}/".encode() in files:
                    yield (
                        f"The distribution {owner} has put its own `{name}` in the way of Volt's, "
                        f"in {HOME / name}. Install Volt in a virtual environment of its own."
                    )
