"""A real PgBouncer on loopback, with its default settings but for the mode."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import make_url

from tests.support.waiting import until


@contextmanager
def run_pgbouncer(database_url, mode):
    """The URL of the same database through it."""
    program = shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer")
    if not program:
        assert not os.environ.get("VOLT_TEST_REQUIRE_PGBOUNCER"), "pgbouncer is not installed"
        pytest.skip("pgbouncer is not installed")
    url = make_url(database_url)
    with psycopg.connect(database_url) as direct:
        host, server_port, user = direct.info.host, direct.info.port, direct.info.user
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "users").write_text(f'"{user}" "{url.password or ""}"\n')
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={host} port={server_port}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = trust\nauth_file = {folder}/users\npool_mode = {mode}\n"
        )
        # It refuses root, and the embedded Postgres's socket then belongs to `nobody`.
        as_user = ["--user", "nobody"] if os.geteuid() == 0 else []
        if as_user:
            shutil.chown(folder, "nobody")
        command = [program, "--quiet", *as_user, folder / "pgbouncer.ini"]
        with subprocess.Popen(command) as process:
            try:
                until(lambda: process.poll() is not None or _accepts(port))
                yield f"postgresql://{user}@127.0.0.1:{port}/{url.database}"
            finally:
                process.kill()


def _accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
