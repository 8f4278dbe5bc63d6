"""The docs and the compose file name the settings that the code reads."""

import os
import re

import pytest
from pydantic import ByteSize, TypeAdapter
from ruamel.yaml import YAML

from app.settings import Settings
from tests.e2e.docs import examples
from tests.support import ROOT
from worker.settings import WorkerSettings

NAME = r"\bVOLT_[A-Z_]*[A-Z]\b"
FIELDS = {
    f"{model.model_config['env_prefix']}{name.upper()}": field
    for model in (Settings, WorkerSettings)
    for name, field in model.model_fields.items()
}
PAGES = {os.path.relpath(path, ROOT / "docs"): path.read_text() for path in examples.PAGES}
SECTION = PAGES["running.md"].partition("\n## Settings\n")[2].partition("\n## ")[0]
SERVICES = YAML(typ="safe").load(ROOT / "docker-compose.yml")["services"]


def rows(text):
    return [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("| ")]


def test_the_settings_section_has_every_setting_or_links_its_page():
    assert set(FIELDS) - set(re.findall(NAME, SECTION)) == set()
    for first, *rest in rows(SECTION):
        if link := re.search(r"\]\((\w+\.md)", first):
            assert set(re.findall(NAME, rest[0])) <= set(re.findall(NAME, PAGES[link[1]]))


def test_the_docs_name_no_variable_that_nothing_reads():
    sources = [p for top in ("app", "volt_client", "tests") for p in ROOT.glob(f"{top}/**/*.py")]
    quoted = {name for path in sources for name in re.findall(f'"({NAME})"', path.read_text())}
    known = {*FIELDS, *quoted, *SERVICES["grafana"]["environment"]}
    named = {(page, name) for page, text in PAGES.items() for name in re.findall(NAME, text)}
    assert {(page, name) for page, name in named if name not in known} == set()


@pytest.mark.parametrize(
    "name", [name for name, field in FIELDS.items() if not field.default_factory and field.default]
)
def test_the_tables_give_the_right_default(name):
    default, table = FIELDS[name].default, rows("\n".join(PAGES.values()))
    # The tables of limits.md have the value first and the variable after it.
    limits = [row[1] for row in rows(PAGES["limits.md"]) if re.search(rf"`{name}`$", row[-1])]
    stated = [row[1] for row in table if row[0] == f"`{name}`"] + limits
    assert stated
    for cell in stated:
        value = cell.split(", ")[0].strip("`").replace(",", "")
        kind = ByteSize if name.endswith("_BYTES") else FIELDS[name].annotation
        assert TypeAdapter(kind).validate_python(value) == default


@pytest.mark.parametrize("service", ["api", "worker", "gpu-worker"])
def test_compose_passes_on_every_setting(service):
    environment = SERVICES[service]["environment"]
    # An empty VOLT_DEVICE would undo the one that each image sets.
    own = {"VOLT_DATABASE_URL", "VOLT_REDIS_URL", "VOLT_DATA_DIR", "VOLT_DEVICE"}
    for name in FIELDS.keys() - own:
        assert environment.get(name) == f"${{{name}:-}}"


def test_the_empty_values_that_compose_sends_mean_the_defaults(monkeypatch):
    for name in FIELDS:
        monkeypatch.setenv(name, "")
    for model in (Settings, WorkerSettings):
        assert model().model_dump() == model.model_construct().model_dump()
