"""A service with something of everything in it, and ways to compare two databases."""

import psycopg
from psycopg.sql import SQL, Identifier

from app import db
from app.access.store import create_key
from app.ops.embedded.postgres import run_postgres
from tests.support.api import ended, prices, run_forecast, upload
from tests.support.commands import volt

# Text that COPY, psql or a careless reader of SQL could take for something else.
ODD_TEXT = "\\.\n\\restrict x\nCOPY jobs FROM stdin;\n'%s :é風\t"

_STRUCTURE = """
    SELECT indexdef FROM pg_indexes WHERE schemaname = current_schema()
    UNION SELECT conname || pg_get_constraintdef(oid) FROM pg_constraint
        WHERE connamespace = current_schema()::regnamespace AND contype <> 'n'
    UNION SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal
    UNION SELECT prosrc FROM pg_proc WHERE pronamespace = current_schema()::regnamespace
    UNION SELECT concat_ws(' ', relname, attname, atttypid::regtype, attstorage, attnotnull)
        FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
        WHERE relnamespace = current_schema()::regnamespace AND relkind IN ('r', 'v')
            AND attnum > 0 AND NOT attisdropped
"""


def sql(url, statement, *parameters):
    with psycopg.connect(url) as connection:
        cursor = connection.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else None


def everything(url):
    """The rows of every table and view, and the structure around them."""
    with psycopg.connect(url) as connection:
        connection.execute("SET timezone = 'UTC'")
        names = connection.execute(
            "SELECT table_name FROM information_schema.tables WHERE table_schema = current_schema()"
        ).fetchall()
        rows = SQL("SELECT whole::text FROM {} AS whole")
        found = {
            name: sorted(connection.execute(rows.format(Identifier(name)))) for (name,) in names
        }
        sequences = sorted(connection.execute("SELECT sequencename, last_value FROM pg_sequences"))
        return found | {"structure": sorted(connection.execute(_STRUCTURE)), "sequences": sequences}


def everything_in(folder):
    with run_postgres(folder) as (url, _):
        return everything(url)


def succeeds(*arguments, **variables):
    finished = volt(*arguments, **variables)
    assert (finished.returncode, finished.stderr) == (0, "")
    return finished.stdout


def fill(client, engine):
    """Gives the client a key, and returns the URLs of what was stored."""
    with db.transaction(engine) as session:
        _, key = create_key(session, ODD_TEXT)
    client.headers["Authorization"] = f"Bearer {key}"
    upload(client, "A", prices(320)[:315])
    upload(client, "Zürich", prices(315, 1))
    single = run_forecast(client, series_id="A", model="volt", backtest_origins=3)
    joint = run_forecast(client, series_ids=["A", "Zürich"], model="volt")
    upload(client, "A", prices(320))
    body = {"series_ids": ["A"], "models": ["volt"], "horizon": 3, "origins": 3, "n_paths": 100}
    accepted = client.post("/backtests", json=body).raise_for_status()
    job = ended(client, accepted.headers["Location"])
    assert job["status"] == "succeeded", job
    body = {"forecast": {"series_id": "A", "horizon": 5}, "cron": "0 0 29 2 *"}
    schedule = client.post("/schedules", json=body).raise_for_status().headers["Location"]
    return [
        *("/series", "/series/Zürich/observations", "/series/A/calibration", schedule),
        *(single + part for part in ("", "/bands", "/paths", "/calibration", "/actuals")),
        *(joint + part for part in ("", "/bands", "/paths", "/correlations")),
        *(job["result_url"] + part for part in ("", "/scores", "/history")),
    ]
