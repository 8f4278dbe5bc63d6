"""Frozen databases. Each revision has `seeds/NNNN.sql` and `seeds/NNNN.json`.

The first holds rows as that revision stored them, and builds on the earlier seeds. The second holds
requests with what they must answer for ever, whatever migrations follow. Never change either to
make a test pass: users' databases hold such rows, so migrate them or go on reading them.
"""

import json
from pathlib import Path

import pytest

from app import db

SEEDS = Path(__file__).parent / "seeds"
REVISIONS = db.revisions()


def key_of(revision):
    """The API key that a revision's seed holds the hash of."""
    return f"volt_0000{revision}_{'0' * 64}"


def migrate_and_seed(engine, revision):
    with engine.begin() as connection:
        db.upgrade(connection, revision)
    with engine.begin() as connection:
        connection.connection.execute((SEEDS / f"{revision}.sql").read_text())


def exchanges(revision):
    return json.loads((SEEDS / f"{revision}.json").read_text())


def send(client, exchange):
    method, url = exchange["request"].split()
    return client.request(method, url, json=exchange.get("body"), headers=exchange.get("headers"))


def differences(found, expected, where):
    """An answer may gain fields, but may not lose or change one."""
    if isinstance(expected, dict) and isinstance(found, dict):
        for name, value in expected.items():
            yield from differences(found.get(name, "(absent)"), value, f"{where}.{name}")
    elif isinstance(expected, list) and isinstance(found, list) and len(found) == len(expected):
        for position, pair in enumerate(zip(found, expected, strict=True)):
            yield from differences(*pair, f"{where}[{position}]")
    elif found != (pytest.approx(expected, rel=1e-9) if isinstance(expected, float) else expected):
        yield f"{where} is {found!r:.200}, not {expected!r:.200}"
