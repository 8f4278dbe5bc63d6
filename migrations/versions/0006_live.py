"""Create the tables of the live record and of schedules."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0006"
down_revision = "0005"

TIME = sa.DateTime(timezone=True)
FLOATS = sa.ARRAY(sa.Double)


def upgrade() -> None:
    _create_series_table(
        "live_scores",
        ("forecast_id", "member"),
        sa.Column("forecast_id", sa.Uuid),
        sa.Column("member", sa.Integer),
        sa.Column("model", sa.Text, nullable=False),
        sa.Column("requested_at", TIME, nullable=False),
        sa.Column("origin", TIME, nullable=False),
        sa.Column("known_steps", sa.Integer, nullable=False),
        sa.Column("anchor_times", sa.ARRAY(TIME), nullable=False),
        sa.Column("anchor_values", FLOATS, nullable=False),
        sa.Column("times", sa.ARRAY(TIME), nullable=False),
        sa.Column("first_time", TIME, nullable=False),
        sa.Column("last_time", TIME, nullable=False),
        sa.Column("quantiles", sa.LargeBinary, nullable=False),
        sa.Column("outcome", FLOATS),
        sa.Column("rank", FLOATS),
        sa.Column("crps", FLOATS),
        sa.Column("absolute_error", FLOATS),
        sa.Column("last_outcome_time", TIME),
        sa.Column("adjustment", sa.Double, nullable=False),
        sa.Index("ix_live_scores_series_key", "series_key", "last_time"),
    )
    _create_series_table(
        "live_arrivals",
        ("series_key", "reached"),
        sa.Column("reached", TIME),
        sa.Column("arrived_at", TIME, nullable=False),
    )
    _create_series_table(
        "live_changes",
        ("id",),
        sa.Column("id", sa.BigInteger, sa.Identity()),
        sa.Index("ix_live_changes_series_key", "series_key"),
    )
    _create_series_table(
        "live_checkpoints",
        ("series_key",),
        sa.Column("observations", sa.LargeBinary, nullable=False),
    )
    # Stored series join the record, and their first scoring enters their earlier forecasts.
    op.execute("""
        INSERT INTO live_arrivals (series_key, reached, arrived_at)
        SELECT key, latest.time, updated_at FROM series, LATERAL (
            SELECT time FROM observations WHERE series_key = key AND value IS NOT NULL
            ORDER BY time DESC LIMIT 1
        ) AS latest
    """)
    op.execute("INSERT INTO live_changes (series_key) SELECT key FROM series")

    op.create_table(
        "schedules",
        sa.Column("id", sa.Uuid),
        sa.Column("forecast", JSONB, nullable=False),
        sa.Column("cron", sa.Text),
        sa.Column("timezone", sa.Text, nullable=False),
        sa.Column("interval_seconds", sa.Integer),
        sa.Column("next_run_at", TIME),
        sa.Column("last_run_at", TIME),
        sa.Column("last_forecast_id", sa.Uuid),
        sa.Column("refusal", sa.Text),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.PrimaryKeyConstraint("id", name="pk_schedules"),
        sa.CheckConstraint(
            "(cron IS NULL) <> (interval_seconds IS NULL)", name=op.f("ck_schedules_timing")
        ),
        sa.ForeignKeyConstraint(
            ["last_forecast_id"],
            ["forecasts.id"],
            "fk_schedules_last_forecast_id",
            ondelete="SET NULL",
        ),
        sa.Index("ix_schedules_next_run_at", "next_run_at"),
        sa.Index("ix_schedules_last_forecast_id", "last_forecast_id"),
    )


def _create_series_table(name: str, key: tuple[str, ...], *items: sa.Column | sa.Index) -> None:
    op.create_table(
        name,
        sa.Column("series_key", sa.BigInteger, nullable=False),
        *items,
        sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"),
        sa.ForeignKeyConstraint(
            ["series_key"], ["series.key"], f"fk_{name}_series_key", ondelete="CASCADE"
        ),
    )


def downgrade() -> None:
    op.drop_table("schedules")
    for table in ("checkpoints", "changes", "arrivals", "scores"):
        op.drop_table(f"live_{table}")
