"""Runs the demo outside the checkout, from a built wheel and from `pip install git+file://`.

The demo's test also compares each file of the web page, as served, with the checkout's.

Installing torch and the rest twice more would take minutes. So each scratch environment links to
this one's copies of Volt's declared dependencies and of nothing else: neither the checkout nor the
development tools can be imported there.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import venv
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement

CHECKOUT = Path(__file__).resolve().parents[1]


def run(*command: str | Path, cwd: Path, **variables: str) -> None:
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(command, cwd=cwd, env=inherited | variables, check=True)


def dependencies() -> list[Distribution]:
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    pending = [(text, "") for text in project["dependencies"]]
    found = {}
    while pending:
        text, asking_extra = pending.pop()
        requirement = Requirement(text)
        if requirement.marker and not requirement.marker.evaluate({"extra": asking_extra}):
            continue
        package = distribution(requirement.name)
        for extra in ("", *requirement.extras):
            if (package.name, extra) not in found:
                found[package.name, extra] = package
                pending += [(needed, extra) for needed in package.requires or ()]
    return list(found.values())


def make_environment(folder: Path) -> None:
    venv.create(folder, symlinks=True)
    site_packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    tops = {file.parts[0]: package for package in dependencies() for file in package.files or ()}
    for top, package in tops.items():
        if top not in ("..", "__pycache__"):
            (site_packages / top).symlink_to(str(package.locate_file(top)))


def check(source: str | Path, folder: Path) -> None:
    print(f"Installing from {source}", flush=True)
    make_environment(folder)
    python = folder / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--python", python]
    run(*pip, "install", "--quiet", "--no-deps", "--no-compile", source, cwd=folder)
    run(*pip, "check", cwd=folder)
    is_own_copy = "import sys, volt_core; assert volt_core.__file__.startswith(sys.prefix)"
    run(python, "-B", "-c", is_own_copy, cwd=folder)
    # With a file in the place of __pycache__, not even root can cache beside the code.
    for package in folder.glob("lib/*/site-packages/volt_core/**/__init__.py"):
        (package.parent / "__pycache__").touch()
    cache = folder / "cache"
    run(
        *(sys.executable, "-m", "pytest", "tests/e2e/test_demo.py"),
        cwd=CHECKOUT,
        VOLT_TEST_COMMAND=str(folder / "bin" / "volt"),
        XDG_CACHE_HOME=str(cache),
    )
    if not any(cache.rglob("*.nbi")):
        sys.exit(
            "The compiled kernels of a read-only install were not cached in the user's folder."
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run(sys.executable, "-m", "build", "--outdir", scratch, CHECKOUT, cwd=scratch)
        (wheel,) = scratch.glob("*.whl")
        check(wheel, scratch / "from-wheel")
        check(f"git+{CHECKOUT.as_uri()}", scratch / "from-git")


if __name__ == "__main__":
    main()
