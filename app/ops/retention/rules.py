"""What has expired, as SQL. It needs no model, since those would load pandas in every worker.

A forecast, backtest or batch hangs from its job, and owns its copy of each series. So deleting
the job removes all of it but the chunks of those copies, which go once no other copy has them.
"""

from dataclasses import dataclass

from sqlalchemy import TextClause, text

from app.live import SCORING_LOCK


@dataclass(frozen=True)
class Rule:
    """Both statements take `:kept`, the age past which a row has expired."""

    # The field of `Settings` that gives that age in days.
    setting: str
    what: str
    # Takes `:limit`, and locks nothing.
    find: TextClause
    # Takes the columns of a found row. It checks it again, and passes over one that is locked.
    remove: TextClause


# Of `m`, a member from before the database had a live record, which has yet to read its paths.
_AWAITS_ENTRY = """(
    m.series_key IS NOT NULL
    AND NOT EXISTS (SELECT FROM live_checkpoints WHERE series_key = m.series_key)
    AND NOT EXISTS (SELECT FROM live_scores WHERE (forecast_id, member) = (m.forecast_id, m.member))
)"""

# The same choice as app.forecasts.store.latest_member.
_IS_LATEST = """m.forecast_id = (
    SELECT other.forecast_id FROM forecast_members other
    JOIN forecasts ON forecasts.id = other.forecast_id JOIN jobs ON jobs.id = forecasts.job_id
    WHERE other.series_key = m.series_key AND jobs.status = 'succeeded' AND forecasts.latest
    ORDER BY other.origin DESC, other.requested_at DESC, other.forecast_id DESC LIMIT 1
)"""


# Of `f`, a forecast. The same choice as app.portfolios.store.latest_entry.
_IS_PORTFOLIOS_LATEST = """f.id = (
    SELECT forecast_id FROM portfolio_entries JOIN forecasts ON forecasts.id = forecast_id
    WHERE portfolio_key = CAST(f.portfolio ->> 'key' AS bigint) AND forecasts.latest
    ORDER BY origin DESC, requested_at DESC LIMIT 1
)"""


def _paths() -> Rule:
    expired = f"""
        SELECT forecast_id, member FROM forecast_results r
        JOIN forecast_members m USING (forecast_id, member)
        WHERE paths IS NOT NULL AND computed_at < now() - :kept AND NOT {_AWAITS_ENTRY}
    """
    remove = f"""
        UPDATE forecast_results SET paths = NULL WHERE (forecast_id, member) = (
            {expired} AND forecast_id = :forecast_id AND member = :member
            FOR NO KEY UPDATE OF r SKIP LOCKED
        )
    """
    return Rule("paths_days", "sets of paths", text(f"{expired} LIMIT :limit"), text(remove))


def _jobs(setting: str, what: str, requests: str) -> Rule:
    """`requests` chooses among the jobs that users asked for. A batch goes after its last item."""
    # The test of `created_at` follows from that of `finished_at`, but it has an index.
    expired = f"""
        SELECT job.id FROM jobs request JOIN jobs job ON request.id IN (job.id, job.parent_id)
        WHERE request.parent_id IS NULL AND {requests}
            AND request.created_at < now() - :kept AND request.finished_at < now() - :kept
            AND request.status NOT IN ('queued', 'running')
            AND job.status NOT IN ('queued', 'running')
            AND NOT EXISTS (SELECT FROM jobs WHERE parent_id = job.id)
            AND NOT EXISTS (
                SELECT FROM forecasts f JOIN schedules ON last_forecast_id = f.id
                WHERE f.job_id = job.id
            )
            AND NOT EXISTS (
                SELECT FROM batches b JOIN schedules ON last_batch_id = b.id
                WHERE b.job_id = request.id
            )
            AND NOT EXISTS (
                SELECT FROM forecasts f JOIN forecast_members m ON m.forecast_id = f.id
                WHERE f.job_id = job.id AND job.status = 'succeeded'
                    AND ({_IS_LATEST} OR {_AWAITS_ENTRY} OR {_IS_PORTFOLIOS_LATEST})
            )
    """
    remove = f"""
        DELETE FROM jobs WHERE id = ({expired} AND job.id = :id FOR UPDATE OF job SKIP LOCKED)
    """
    return Rule(setting, what, text(f"{expired} LIMIT :limit"), text(remove))


def _live_entries() -> Rule:
    """An entry stays while its forecast does, whose /actuals it holds."""
    expired = """
        SELECT forecast_id, member FROM live_scores
        WHERE greatest(requested_at, last_time) < now() - :kept
            AND NOT EXISTS (SELECT FROM forecasts WHERE id = forecast_id)
    """
    # A scorer expects its series' entries to stay, so this takes the scorers' turn.
    remove = f"""
        DELETE FROM live_scores WHERE (forecast_id, member) = (
            {expired} AND forecast_id = :forecast_id AND member = :member FOR UPDATE SKIP LOCKED
        ) AND (
            SELECT pg_try_advisory_xact_lock({SCORING_LOCK}, CAST(series_key % {2**31} AS integer))
            FROM live_scores WHERE forecast_id = :forecast_id AND member = :member
        )
    """
    return Rule("live_days", "live entries", text(f"{expired} LIMIT :limit"), text(remove))


def _portfolio_entries() -> Rule:
    """An entry stays while its forecast does, or the live entries that hold its outcomes."""
    expired = """
        SELECT forecast_id FROM portfolio_entries e
        WHERE requested_at < now() - :kept
            AND NOT EXISTS (SELECT FROM forecasts WHERE id = e.forecast_id)
            AND NOT EXISTS (SELECT FROM live_scores WHERE forecast_id = e.forecast_id)
    """
    remove = f"""
        DELETE FROM portfolio_entries
        WHERE forecast_id = ({expired} AND forecast_id = :forecast_id FOR UPDATE SKIP LOCKED)
    """
    return Rule("live_days", "portfolio entries", text(f"{expired} LIMIT :limit"), text(remove))


def _covariates() -> Rule:
    """By valid time, so that a holiday that was announced long ago stays."""
    expired = "FROM covariates WHERE series_key = series.key AND time < now() - :kept"
    find = f"""
        SELECT key FROM series
        WHERE covariate_names IS NOT NULL AND EXISTS (SELECT {expired}) LIMIT :limit
    """
    remove = """
        WITH series AS (
            UPDATE series SET updated_at = now()
            WHERE key = (SELECT key FROM series WHERE key = :key FOR NO KEY UPDATE SKIP LOCKED)
            RETURNING key
        )
        DELETE FROM covariates
        WHERE series_key = (SELECT key FROM series) AND time < now() - :kept
    """
    return Rule("covariates_days", "rows of covariates", text(find), text(remove))


def _kept_scores() -> Rule:
    expired = "SELECT series_key, request FROM kept_scores WHERE used_at < now() - :kept"
    remove = f"""
        DELETE FROM kept_scores WHERE (series_key, request) = (
            {expired} AND series_key = :series_key AND request = :request FOR UPDATE SKIP LOCKED
        )
    """
    return Rule("scores_days", "sets of kept scores", text(f"{expired} LIMIT :limit"), text(remove))


RELEASED = text("SELECT DISTINCT series_id FROM chunk_releases")
_UNUSED = """
    series_id = :series_id AND NOT EXISTS (
        SELECT FROM (
            SELECT unnest(chunks || covariate_chunks) FROM forecast_members
            WHERE series_id = :series_id
            UNION SELECT unnest(chunks || covariate_chunks) FROM backtest_inputs
            WHERE series_id = :series_id
        ) AS used (digest) WHERE used.digest = chunks.digest
    )
"""
# In this order, in one transaction. A request locks the chunks that it shares until it commits. So
# once the unused ones are locked here, a new statement sees every copy that could have them.
TAKE_RELEASES = text("DELETE FROM chunk_releases WHERE series_id = :series_id")
LOCK_UNUSED = text(f"SELECT id FROM chunks WHERE {_UNUSED} FOR UPDATE")
DELETE_UNUSED = text(f"DELETE FROM chunks WHERE id = ANY(:ids) AND {_UNUSED}")

# A cancelled batch keeps the results of the items that had succeeded.
_WITHOUT_RESULTS = """
    request.status IN ('failed', 'cancelled')
    AND NOT EXISTS (SELECT FROM jobs WHERE parent_id = request.id AND status = 'succeeded')
"""

RULES = (
    _jobs("forecasts_days", "forecasts", "request.kind = 'forecast'"),
    _jobs("backtests_days", "backtests", "request.kind = 'backtest'"),
    _jobs("batches_days", "batches and their items", "request.kind = 'batch'"),
    _jobs("failed_jobs_days", "failed or cancelled jobs", _WITHOUT_RESULTS),
    _paths(),
    _live_entries(),
    _portfolio_entries(),
    _covariates(),
    _kept_scores(),
)
