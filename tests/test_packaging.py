"""The three projects declare what they import, and agree with each other."""

import sys
import tomllib
from importlib.metadata import packages_distributions

import grimp
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT

SERVICE, LIBRARY, CLIENT = (
    tomllib.loads((ROOT / folder / "pyproject.toml").read_text())["project"]
    for folder in ("", "volt_core", "volt_client")
)
LIBRARY_NEEDS = LIBRARY["dependencies"] + LIBRARY["optional-dependencies"]["torch"]
# Each comes with a declared package, which chooses its version.
PARENTS = {"linear-operator": "gpytorch", "pydantic-core": "pydantic"}


def names(requirements):
    return {canonicalize_name(Requirement(text).name) for text in requirements}


@pytest.mark.parametrize(
    ("package", "declared"), [("volt_core", LIBRARY_NEEDS), ("volt_client", CLIENT["dependencies"])]
)
def test_a_part_declares_exactly_what_it_imports(package, declared):
    graph = grimp.build_graph(package, include_external_packages=True, cache_dir=None)
    tops = {module.partition(".")[0] for module in graph.modules}
    owners = packages_distributions()
    imported = names(owners[top][0] for top in tops - sys.stdlib_module_names - {package})
    assert {PARENTS.get(name, name) for name in imported} == names(declared)


def test_the_service_holds_both_parts():
    assert set(LIBRARY_NEEDS) <= set(SERVICE["dependencies"])
    # The client also runs beside older versions than the service does.
    assert names(CLIENT["dependencies"]) <= names(SERVICE["dependencies"])
    for field in ("version", "requires-python"):
        assert SERVICE[field] == LIBRARY[field] == CLIENT[field]


def test_every_requirement_is_pinned_to_a_version_that_it_allows():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pairs}
    extras = [text for extra in SERVICE["optional-dependencies"].values() for text in extra]
    for needed in map(Requirement, SERVICE["dependencies"] + CLIENT["dependencies"] + extras):
        assert pins[canonicalize_name(needed.name)] in needed.specifier, needed
