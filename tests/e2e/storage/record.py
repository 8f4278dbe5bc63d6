"""Write the newest revision's seed from a real service: `python -m tests.e2e.storage.record`.

When a migration stores something new, first add it to `finished_work` or `unfinished_work`.
"""

import json
import sys
import tempfile
from pathlib import Path

from app import db
from app.access.models import ApiKey
from app.access.store import digest
from app.api import create_app
from app.ops.embedded.servers import run_servers
from app.settings import Settings
from tests.e2e.storage.seeding import REVISIONS, SEEDS, key_of, send
from tests.support.api import get, prices, run_forecast, serve, submit, upload
from tests.support.workers import START_REAL, Rig

REVISION = REVISIONS[-1]
SMALL = {"horizon": 2, "n_paths": 10, "seed": 1, "backtest_origins": 0, "lookback": 30}
MODELS = (
    *("auto", "volt", "magpie", "random_walk", "gjr_garch", "climatology"),
    *("matern", "spectral_mixture", "lstm", "gpcv"),
)
FORECAST_TABLES = ("", "/bands", "/paths", "/volatility", "/history", "/calibration", "/actuals")
BACKTEST_TABLES = ("", "/by_lead", "/by_series", "/value_at_risk", "/curve", "/history")
IDENTITIES = {"series": "key", "live_changes": "id"}
# Their rows belong to no one seed, and would clash. Add what is new in them to the seed yourself.
SHARED = {"providers", "tallies", "tally_changes", "workers"}
STOCK, OTHER, WIND = (f"{name}-{REVISION}" for name in ("stock", "other", "wind"))


def finished_work(client):
    """Returns the URLs to read."""
    stock, wind = prices(61), prices(40, 2) / 20
    stock.iloc[45] = float("nan")
    wind.index = wind.index[0].tz_localize("UTC") + (wind.index - wind.index[0]) / 24
    upload(client, STOCK, stock[:60].round(2))
    upload(client, OTHER, prices(60, 1).round(2))
    upload(client, WIND, wind.round(1), "wind")
    places = {STOCK: [40.7, -74.0], OTHER: [51.5, -0.1]}
    forecasts = [
        run_forecast(client, **SMALL | {"series_id": STOCK, "backtest_origins": 2}),
        run_forecast(client, **SMALL, series_id=WIND, model="magpie", quantiles=[0.025, 0.5]),
        run_forecast(client, **SMALL, series_ids=[STOCK, OTHER], coordinates=places),
    ]
    backtest, batch = backtest_and_batch(client, [OTHER, "unknown"], wait=60)
    upload(client, STOCK, stock[60:].round(2))
    get(client, f"/series/{STOCK}/calibration")
    return [
        *(f"/series/{name}{table}" for name in (STOCK, WIND) for table in ("", "/observations")),
        *(f"{url}{table}" for url in forecasts for table in FORECAST_TABLES),
        f"{forecasts[-1]}/correlations",
        *(f"{backtest}{table}" for table in BACKTEST_TABLES),
        *(f"{batch}{table}" for table in ("", "/items", "/bands")),
        *(f"/jobs/{get(client, url)['job_id']}" for url in (forecasts[0], backtest, batch)),
        f"/series/{STOCK}/forecasts/latest/bands",
        f"/series/{STOCK}/calibration",
    ]


def unfinished_work(client):
    urls = list(backtest_and_batch(client, [OTHER], wait=0))
    for model in MODELS:
        name = WIND if model == "climatology" else OTHER
        url, job = submit(client, **SMALL, series_id=name, model=model)
        # Only their options matter, and some would take a worker long.
        client.delete(job).raise_for_status()
        urls.append(url)
    forecast = SMALL | {"series_id": OTHER, "model": {"name": "magpie", "k": 20}}
    body = {"forecast": forecast, "cron": "0 18 * * 1-5", "timezone": "Asia/Tokyo", "paused": True}
    return [*urls, client.post("/schedules", json=body).raise_for_status().headers["Location"]]


def backtest_and_batch(client, names, wait):
    backtest = {"series_ids": [STOCK], "horizon": 2, "origins": 2, "n_paths": 10, "lookback": 30}
    for route, body in (("/backtests", backtest), ("/batches", SMALL | {"series_ids": names})):
        accepted = client.post(route, json=body).raise_for_status().json()
        job = get(client, f"/jobs/{accepted.pop('job_id')}", wait=wait)
        assert job["status"] == ("succeeded" if wait else "queued"), job
        yield f"{route}/{accepted.popitem()[1]}"


def rescoring():
    """Only new observations make the live record read its quantiles and its checkpoint."""
    times = [time.date().isoformat() for time in prices(62).index[-2:]]
    body = {"id": STOCK, "kind": "stock", "timestamps": times, "values": [104.0, 105.0]}
    return [
        {"request": "POST /series", "body": body},
        {"request": f"GET /series/{STOCK}/calibration"},
    ]


def dump(rig):
    for table in db.Base.metadata.sorted_tables:
        if table.name in SHARED:
            continue
        names = [f'"{column.name}"' for column in table.columns]
        # A frozen time would make the key expire.
        if table.name == "idempotency_keys":
            names.remove('"created_at"')
        values = ", ".join(f"quote_nullable({name})" for name in names)
        if rows := rig.sql(f"SELECT '(' || concat_ws(', ', {values}) || ')' FROM {table.name}"):
            yield f"INSERT INTO {table.name} ({', '.join(names)}) VALUES"
            yield ",\n".join(row for (row,) in rows) + ";"
    for table, column in IDENTITIES.items():
        yield f"{skip_to(table, column, 999)};"


def skip_to(table, column, offset):
    """Each revision has its own thousand, so that the seeds fit in one database."""
    value = 1000 * int(REVISION) + offset
    return f"SELECT setval(pg_get_serial_sequence('{table}', '{column}'), {value})"


def answered(client, exchange):
    response = send(client, exchange).raise_for_status()
    # Wording may change, and an upload moves `updated_at` to the time of the test.
    fluid = {"summary", "backtest_of", "updated_at"}
    answer = response.json(object_pairs_hook=lambda p: {k: v for k, v in p if k not in fluid})
    return exchange | {"status": response.status_code, "answer": answer}


def record(rig, client):
    for table, column in IDENTITIES.items():
        rig.sql(skip_to(table, column, 0))
    key = key_of(REVISION)
    with db.transaction(rig.engine) as session:
        session.add(ApiKey(id=key.split("_")[1], name="seed", sha256=digest(key), read_only=False))
    client.headers["Authorization"] = f"Bearer {key}"
    worker = rig.start_worker(START_REAL, providers="none")
    urls = finished_work(client)
    worker.terminate()
    worker.wait()
    urls += unfinished_work(client)
    headers = {"Authorization": f"Bearer {key}", "Idempotency-Key": "once"}
    repeat = {"request": "POST /forecasts", "body": SMALL | {"series_id": WIND}, "headers": headers}
    send(client, repeat).raise_for_status()

    rows = ["-- Written by tests/e2e/storage/record.py.", *dump(rig)]
    asked = [*({"request": f"GET {url}"} for url in urls), repeat, *rescoring()]
    answers = [json.dumps(answered(client, each), separators=(",", ":")) for each in asked]
    (SEEDS / f"{REVISION}.sql").write_text("\n".join(rows) + "\n")
    (SEEDS / f"{REVISION}.json").write_text("[\n" + ",\n".join(answers) + "\n]\n")


def main():
    if (SEEDS / f"{REVISION}.sql").exists():
        sys.exit(f"Revision {REVISION} has its seed. A new storage format needs a new migration.")
    with tempfile.TemporaryDirectory() as folder, run_servers(Path(folder)) as servers:
        urls = {"database_url": servers.database_url, "redis_url": servers.redis_url}
        rig = Rig(Settings(**urls, data_dir=folder, providers="none"))
        try:
            db.migrate(rig.engine)
            with serve(create_app(rig.settings)) as client:
                record(rig, client)
        finally:
            rig.close()


if __name__ == "__main__":
    main()
