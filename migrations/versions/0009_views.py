"""Create the views that tools read from Postgres.

Their names and columns are public: see docs/dashboards.md. A later migration may add columns at the
end with CREATE OR REPLACE VIEW, which keeps the grants that users have made.
"""

from alembic import op

revision = "0009"
down_revision = "0008"


def _times(time: str, dated: str) -> str:
    """Daily data also gets a plain date, which no session's time zone can move."""
    return f"{time} AS time, CASE WHEN {dated} THEN ({time} AT TIME ZONE 'UTC')::date END AS date"


VIEWS = {
    "volt_series": """
        SELECT id AS series_id, kind, dated, source, observations, missing, first_time, last_time,
            latitude, longitude, created_at, updated_at
        FROM series
    """,
    "volt_observations": f"""
        SELECT s.id AS series_id, {_times("o.time", "s.dated")}, o.value
        FROM series s JOIN observations o ON o.series_key = s.key
    """,
    "volt_forecasts": """
        SELECT f.id AS forecast_id, m.series_id, j.status, j.error, f.created_at, j.finished_at,
            f.joint, m.kind, m.origin, f.horizon, f.model ->> 'name' AS model,
            f.model - 'name' AS model_options, f.n_paths, f.seed, f.lookback, f.code_version
        FROM forecasts f
        JOIN jobs j ON j.id = f.job_id
        LEFT JOIN forecast_members m ON m.forecast_id = f.id
    """,
    "volt_bands": f"""
        SELECT m.forecast_id, m.series_id, m.origin, {_times("b.time", "m.dated")},
            b.step::integer AS step, q.level, b.value
        FROM forecast_members m
        JOIN forecast_quantiles q USING (forecast_id, member),
            unnest(m.times, q.path) WITH ORDINALITY AS b(time, value, step)
    """,
    # The same choice as app.forecasts.store.latest_member.
    "volt_latest_bands": f"""
        SELECT m.forecast_id, s.id AS series_id, m.origin, {_times("b.time", "s.dated")},
            b.step::integer AS step, q.level, b.value
        FROM series s
        CROSS JOIN LATERAL (
            SELECT m.forecast_id, m.member, m.origin, m.times
            FROM forecast_members m
            JOIN forecasts f ON f.id = m.forecast_id
            JOIN jobs j ON j.id = f.job_id
            WHERE m.series_key = s.key AND j.status = 'succeeded'
            ORDER BY m.origin DESC, f.created_at DESC, f.id DESC LIMIT 1
        ) m
        JOIN forecast_quantiles q USING (forecast_id, member),
            unnest(m.times, q.path) WITH ORDINALITY AS b(time, value, step)
    """,
    "volt_calibration": """
        SELECT m.forecast_id, m.series_id, m.origin, c.origins,
            coalesce((c.report ->> 'points')::integer, 0) AS points,
            c.crps, c.nll, (c.report ->> 'mae')::float8 AS mae, c.calibration_error,
            (c.report #>> '{coverage,50}')::float8 AS coverage_50,
            (c.report #>> '{coverage,80}')::float8 AS coverage_80,
            (c.report #>> '{coverage,90}')::float8 AS coverage_90,
            (c.report #>> '{coverage,95}')::float8 AS coverage_95,
            (c.report ->> 'skill')::float8 AS skill,
            (c.report ->> 'skill_low')::float8 AS skill_low,
            (c.report ->> 'skill_high')::float8 AS skill_high,
            coalesce((c.report ->> 'independent_windows')::integer, 0) AS independent_windows,
            c.report ->> 'scale' AS scale, c.report ->> 'baseline' AS baseline,
            coalesce(c.reason, c.report ->> 'summary') AS summary
        FROM forecast_members m JOIN forecast_calibrations c USING (forecast_id, member)
    """,
    # The same outcomes as app.live.report counts.
    "volt_live_scores": f"""
        SELECT DISTINCT ON (s.id, e.model, e.origin, p.step)
            e.forecast_id, s.id AS series_id, e.model, e.origin, {_times("p.time", "s.dated")},
            p.step::integer AS step, p.outcome, p.rank, p.crps, p.absolute_error
        FROM series s
        JOIN live_scores e ON e.series_key = s.key,
            unnest(e.times, e.outcome, e.rank, e.crps, e.absolute_error)
                WITH ORDINALITY AS p(time, outcome, rank, crps, absolute_error, step)
        WHERE p.rank IS NOT NULL AND p.step > e.known_steps
        ORDER BY s.id, e.model, e.origin, p.step, e.requested_at, e.forecast_id
    """,
}


def upgrade() -> None:
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")


def downgrade() -> None:
    op.execute(f"DROP VIEW {', '.join(VIEWS)}")
