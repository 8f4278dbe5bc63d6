"""Tries each install outside the checkout: `library`, `client`, `wheel` and `git`, or those named.

The last two are the whole service. They run the demo, whose test also compares each file of the
web page, as served, with the checkout's.

Installing torch and the rest again would take minutes. So each scratch environment links to this
one's copies of the dependencies that the install declares, and of nothing else: neither the
checkout nor the development tools can be imported there.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import Distribution, distribution, distributions, packages_distributions
from pathlib import Path

from packaging.requirements import Requirement

CHECKOUT = Path(__file__).resolve().parents[1]
OWN_PACKAGES = {"app", "migrations", "volt_client", "volt_core", "volt_launcher", "worker"}
CHECK_IMPORTS = """
import sys
from importlib.util import find_spec

own, undeclared = (names.split() for names in sys.argv[1:])
assert all(find_spec(name).origin.startswith(sys.prefix) for name in own), own
assert not (found := list(filter(find_spec, undeclared))), f"Undeclared, yet importable: {found}"
"""


def run(*command: str | Path, cwd: Path, **variables: str) -> None:
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(command, cwd=cwd, env=inherited | variables, check=True)


def dependencies(project: Distribution) -> list[Distribution]:
    pending = [(text, "") for text in project.requires or ()]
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


def install(source: str | Path, folder: Path, own: set[str]) -> Path:
    """The Python of a new environment, which has Volt's packages `own` and what they declare."""
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--python", python]
    run(*pip, "install", "--quiet", "--no-deps", source, cwd=folder)

    site_packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (project,) = distributions(path=[str(site_packages)])
    declared = dependencies(project)
    tops = {file.parts[0]: package for package in declared for file in package.files or ()}
    for top, package in tops.items():
        if top not in ("..", "__pycache__"):
            (site_packages / top).symlink_to(str(package.locate_file(top)))
    run(*pip, "check", cwd=folder)

    names = {package.name for package in declared}
    others = {top for top, owners in packages_distributions().items() if names.isdisjoint(owners)}
    undeclared = filter(str.isidentifier, (others | OWN_PACKAGES) - own - {"__pycache__"})
    run(python, "-c", CHECK_IMPORTS, " ".join(own), " ".join(undeclared), cwd=folder)
    return python


def check_library(folder: Path) -> None:
    python = install(CHECKOUT / "volt_core", folder, {"volt_core"})
    run(python, "-I", CHECKOUT / ".ci/try_library.py", cwd=folder)


def check_client(folder: Path) -> None:
    python = install(CHECKOUT / "volt_client", folder, {"volt_client"})
    run(python, "-c", "from volt_client import *; Client('http://127.0.0.1').close()", cwd=folder)


def check_wheel(folder: Path) -> None:
    run(sys.executable, "-m", "build", "--outdir", folder, CHECKOUT, cwd=folder)
    (wheel,) = folder.glob("*.whl")
    check_service(wheel, folder)


def check_git(folder: Path) -> None:
    check_service(f"git+{CHECKOUT.as_uri()}", folder)


def check_service(source: str | Path, folder: Path) -> None:
    install(source, folder, OWN_PACKAGES)
    # With a file in the place of __pycache__, not even root can cache beside the code.
    for bytecode in list(folder.glob("lib/*/site-packages/volt_core/**/__pycache__")):
        shutil.rmtree(bytecode)
        bytecode.touch()
    cache = folder / "cache"
    run(
        *(sys.executable, "-m", "pytest", "tests/e2e/test_demo.py"),
        cwd=CHECKOUT,
        VOLT_TEST_COMMAND=str(folder / "bin" / "volt"),
        XDG_CACHE_HOME=str(cache),
    )
    assert any(cache.rglob("*.nbi")), "A read-only install did not cache its kernels for the user."


CHECKS = {"wheel": check_wheel, "git": check_git, "library": check_library, "client": check_client}


def check(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        CHECKS[name](Path(folder))
    print(f"The {name} install works.", flush=True)


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(check, sys.argv[1:] or CHECKS))
