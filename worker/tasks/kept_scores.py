"""Keep a member's backtest scores in Postgres, for the next forecast of its series.

A row only says where to look. Each score in it is under a digest of all that it depends on.
"""

from sqlalchemy import Engine, text
from sqlalchemy.orm import Session

from app.db import autocommit
from app.forecasts.models import Forecast, Member
from volt_core.evaluation.draws import backtest_draws
from volt_core.evaluation.reuse import ScoreCache, code_fingerprint, digest

REQUESTS_PER_SERIES = 4
MAX_BYTES = 2**21

# Taken now, since the files may be upgraded under a running worker.
code_fingerprint()

_LOAD = text("SELECT scores FROM kept_scores WHERE series_key = :key AND request = :request")
# No row if the series has gone or another job is writing its scores, so that none waits.
_TURN = """
    WITH turn AS (
        SELECT key FROM series
        WHERE key = :key AND pg_try_advisory_xact_lock(hashtextextended('scores ' || key, 0))
        FOR KEY SHARE
    )
"""
_TOUCH = text(f"""
    {_TURN} UPDATE kept_scores SET used_at = now()
    WHERE series_key = (SELECT key FROM turn) AND request = :request
""")
_STORE = text(f"""
    {_TURN}, evicted AS (
        DELETE FROM kept_scores WHERE (series_key, request) IN (
            SELECT series_key, request FROM kept_scores
            WHERE series_key = (SELECT key FROM turn) AND request <> :request
            ORDER BY used_at DESC OFFSET {REQUESTS_PER_SERIES - 1}
        )
    )
    INSERT INTO kept_scores (series_key, request, scores) SELECT key, :request, :scores FROM turn
    ON CONFLICT (series_key, request) DO UPDATE SET scores = excluded.scores, used_at = now()
""")


class KeptScores:
    def __init__(self, engine: Engine, request: Forecast, member: Member) -> None:
        # A replay has its own row, so that it does not displace the scores of today's origins.
        options = digest(
            sorted(request.model.items()),
            (request.horizon, request.lookback, request.backtest_origins, request.as_of is None),
            backtest_draws(request.n_paths, request.seed),
        )
        self._row = {"key": member.series_key, "request": options[:8].hex()}
        with autocommit(engine) as connection:
            self._stored = connection.scalar(_LOAD, self._row) or b""
        self.cache = ScoreCache(self._stored)

    def write(self, session: Session) -> None:
        scores = self.cache.dump(MAX_BYTES)
        if scores == self._stored:
            session.connection().execute(_TOUCH, self._row)
        else:
            session.connection().execute(_STORE, self._row | {"scores": scores})
