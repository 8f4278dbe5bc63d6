"""The separate commands, exactly as docker-compose.yml names them."""

import socket
import subprocess
import sys

import pytest
from ruamel.yaml import YAML
from sqlalchemy import text

from app import db
from tests.support import ROOT
from tests.support.commands import VOLT, environment, forecast_bands, refusal, started, upload, volt
from tests.support.waiting import until

SERVICES = YAML(typ="safe").load(ROOT / "docker-compose.yml")["services"]


def is_healthy(service, variables):
    _, _, *arguments = SERVICES[service]["healthcheck"]["test"]
    check = subprocess.run(
        [sys.executable, *arguments], env=environment(**variables), capture_output=True
    )
    return check.returncode == 0


def execute(settings, statement):
    engine = db.connect(settings)
    with engine.begin() as connection:
        connection.execute(text(statement))
    engine.dispose()


@pytest.fixture
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def test_the_compose_commands_make_a_healthy_service(make_settings, tmp_path):
    with make_settings() as settings:
        execute(settings, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        urls = {"VOLT_DATABASE_URL": settings.database_url, "VOLT_REDIS_URL": settings.redis_url}
        assert volt(*SERVICES["migrate"]["command"], **urls).returncode == 0
        assert not is_healthy("worker", urls)
        on_loopback = [part.replace("0.0.0.0", "127.0.0.1") for part in SERVICES["api"]["command"]]
        with (
            started([VOLT, *SERVICES["worker"]["command"]], tmp_path, **urls) as worker,
            started([VOLT, *on_loopback], tmp_path, VOLT_PORT="0", **urls) as api,
            api.client() as client,
        ):
            upload(client, "FLEET")
            assert [row["step"] for row in forecast_bands(client, "FLEET")] == [1, 2, 3, 4, 5]
            assert is_healthy("api", {"VOLT_PORT": str(client.base_url.port)})
            until(lambda: is_healthy("worker", urls), 30)
            worker.terminate()
            assert worker.wait(60) == 0


def test_compose_publishes_only_the_api_and_grafana_and_only_on_loopback():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert list(published) == ["api", "grafana"]
    assert all(port.startswith("127.0.0.1:") for ports in published.values() for port in ports)


def test_compose_has_no_default_password():
    password = SERVICES["postgres"]["environment"]["POSTGRES_PASSWORD"]
    assert password.startswith("${POSTGRES_PASSWORD:?")
    assert SERVICES["api"]["environment"]["PGPASSWORD"] == password


@pytest.mark.parametrize("command", ["api", "worker", "migrate"])
def test_a_part_needs_its_urls(command):
    assert "Set VOLT_DATABASE_URL" in refusal(volt(command))


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("hunter2", "must look like postgresql://"),
        ("postgresql://volt:hunter2@127.0.0.1:{port}/volt", "Connection refused"),
    ],
)
def test_a_bad_database_url_is_explained_without_its_password(url, cause, closed_port):
    line = refusal(volt("migrate", VOLT_DATABASE_URL=url.format(port=closed_port)))
    assert cause in line
    assert "hunter2" not in line


def test_a_bad_setting_is_named():
    assert "VOLT_DEVICE" in refusal(volt("serve", VOLT_DEVICE="gpu"))


def test_serve_refuses_a_redis_that_does_not_answer(make_settings, closed_port):
    with make_settings() as settings:
        finished = volt(
            *("serve", "--port", 0),
            VOLT_DATABASE_URL=settings.database_url,
            VOLT_REDIS_URL=f"redis://127.0.0.1:{closed_port}",
        )
    assert "Redis does not answer" in refusal(finished)


def test_a_database_from_a_newer_volt_is_refused(make_settings):
    with make_settings() as settings:
        execute(settings, "UPDATE alembic_version SET version_num = 'future'")
        assert "Upgrade Volt" in refusal(volt("migrate", VOLT_DATABASE_URL=settings.database_url))
