"""`volt keys`, with and without a running database."""

import re
from concurrent.futures import ThreadPoolExecutor

from app.api import create_app
from app.ops.embedded.servers import run_servers
from app.settings import Settings
from tests.support.api import problem, serve
from tests.support.commands import refusal, volt
from tests.support.keys import bearer, make_key
from tests.support.waiting import until


def test_keys_are_made_in_a_stopped_database_and_revoked_in_a_running_one(tmp_path):
    folder = tmp_path / "my data"

    def keys(*arguments):
        return volt("keys", *arguments, "--data-dir", folder)

    assert "no database" in refusal(keys("list"))
    with ThreadPoolExecutor() as pool:
        made = list(pool.map(keys, ["create"] * 2, ["desk", "--read-only"]))
    assert [each.returncode for each in made] == [0, 0], made
    writer, reader = (each.stdout.removesuffix("\n") for each in made)
    assert re.fullmatch(r"volt_[0-9a-f]{8}_[0-9a-f]{64}", writer)
    assert not (folder / "postgres/postmaster.pid").exists()
    secret = writer[-64:].encode()
    assert not any(secret in file.read_bytes() for file in folder.rglob("*") if file.is_file())

    with run_servers(folder) as servers:
        settings = Settings(database_url=servers.database_url, redis_url=servers.redis_url)
        with serve(create_app(settings)) as client:
            problem(client.delete("/series/A", headers=bearer(writer)), 404)
            problem(client.delete("/series/A", headers=bearer(reader)), 403)
            assert "is revoked" in keys("revoke", "desk").stdout
            until(lambda: client.get("/series", headers=bearer(writer)).status_code == 401)
            assert client.get("/series", headers=bearer(reader)).status_code == 200
        listed = keys("list").stdout
    assert re.search(rf"{writer[5:13]} +desk +read-write +\S+Z +\S+Z\n", listed)
    assert re.search(rf"{reader[5:13]} +unnamed +read-only +\S+Z +-\n", listed)


def test_revoking_in_a_named_database_as_compose_does(make_settings):
    with make_settings() as settings:
        first, second = make_key(settings), make_key(settings)

        def revoke(text):
            return volt("keys", "revoke", text, VOLT_DATABASE_URL=settings.database_url)

        assert second[5:13] in refusal(revoke("test"))
        assert first[-30:-1] not in refusal(revoke(first[:-1]))
        assert "No key is left" not in revoke(first).stdout
        assert "No key is left" in revoke(second[5:13]).stdout
