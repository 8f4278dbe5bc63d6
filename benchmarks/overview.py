"""A page of the overview at 5,000 series, as a ratio to one at 500.

python -m benchmarks.overview
"""

from functools import partial

import numpy as np
import pandas as pd
from sqlalchemy import text

from app import db
from benchmarks.fleet import result_url, run_fleet, submit, upload
from benchmarks.monitoring import compare, milliseconds

FEW, MANY, ROUNDS = 500, 5000, 3
PAGES = ("", "?tag=desk-1", "?q=desk-2", "?attention=breach", "?offset=400")

# A page reads only these two tables, so copies of one real series' rows stand for the others.
COPY = text("""
    WITH copies AS (
        INSERT INTO series (id, kind, dated, observations, missing, first_time, last_time, tags)
        SELECT md5(CAST(n AS text)), kind, dated, observations, missing, first_time, last_time,
            ARRAY['desk-' || n % 4]
        FROM series, generate_series(2, :count) AS n RETURNING key
    )
    INSERT INTO overview_summaries (series_key, attention, stale_at, figures)
    SELECT key, key % 4 + 16 * CAST(key % 5 = 0 AS integer),
        now() + (key % 7 - 1) * interval '1 day', figures
    FROM copies, overview_summaries
""")


def main() -> None:
    returns = np.random.default_rng(0).normal(0, 0.01, 300)
    prices = pd.Series(100 * np.exp(returns.cumsum()), pd.bdate_range("2020-01-01", periods=300))
    with run_fleet() as fleet, fleet.client() as client, db.autocommit(fleet.engine) as sql:
        upload(client, "real", prices)
        request = {"series_id": "real", "horizon": 20, "backtest_origins": 0}
        result_url(client, submit(client, request))
        fleet.workers[0].process.terminate()
        fleet.workers[0].process.wait()

        def read(page: str) -> None:
            assert client.get(f"/overview{page}").raise_for_status().json()

        read("")
        taken: dict[str, dict[int, list[float]]] = {page: {MANY: [], FEW: []} for page in PAGES}
        # The sizes take turns, so that other work on the machine slows both alike.
        for count in (FEW, MANY) * ROUNDS:
            sql.execute(text("DELETE FROM series WHERE id <> 'real'"))
            sql.execute(COPY, {"count": count})
            sql.execute(text("TRUNCATE overview_changes"))
            sql.execute(text("VACUUM FULL ANALYZE series, overview_summaries"))
            for _ in range(10):
                for page in PAGES:
                    taken[page][count] += milliseconds(partial(read, page), 1)
        for page in PAGES:
            compare(f"/overview{page} at {MANY:,} and {FEW} series", *taken[page].values())


if __name__ == "__main__":
    main()
