"""Keep breaches, give schedules webhooks with an outbox, and let them run batches."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0026"
down_revision = "0025"

TIME = sa.DateTime(timezone=True)


def _required(name: str, kind: sa.types.TypeEngine | type, default: str | None = None) -> sa.Column:
    return sa.Column(name, kind, nullable=False, server_default=default)


def _added() -> list[tuple[str, sa.Column]]:
    batch = sa.ForeignKey("batches.id", ondelete="SET NULL", name="fk_schedules_last_batch_id")
    return [
        ("live_scores", _required("latest", sa.Boolean, "true")),
        ("live_scores", sa.Column("schedule_id", sa.Uuid)),
        ("live_checkpoints", _required("searched", sa.Boolean, "false")),
        ("batches", sa.Column("schedule_id", sa.Uuid)),
        ("schedules", sa.Column("batch", JSONB)),
        ("schedules", sa.Column("last_batch_id", sa.Uuid, batch)),
        ("schedules", _required("review_due", sa.Boolean, "false")),
    ]


def _of_schedule() -> sa.Column:
    key = sa.ForeignKey("schedules.id", ondelete="CASCADE")
    return sa.Column("schedule_id", sa.Uuid, key, nullable=False)


def upgrade() -> None:
    for table, column in _added():
        op.add_column(table, column)
    op.create_index("ix_schedules_last_batch_id", "schedules", ["last_batch_id"])
    op.alter_column("schedules", "forecast", nullable=True)
    op.create_check_constraint("request", "schedules", "(forecast IS NULL) <> (batch IS NULL)")
    op.create_table(
        "breaches",
        sa.Column("forecast_id", sa.Uuid, primary_key=True),
        sa.Column("member", sa.Integer, primary_key=True),
        sa.Column("step", sa.Integer, primary_key=True),
        sa.Column("level", sa.Double, primary_key=True),
        _required("series_key", sa.BigInteger),
        _required("time", TIME),
        _required("newest", sa.Boolean),
        *(_required(name, sa.Double) for name in ("value", "low", "median", "high")),
        sa.ForeignKeyConstraint(
            ["forecast_id", "member"],
            ["live_scores.forecast_id", "live_scores.member"],
            ondelete="CASCADE",
        ),
    )
    op.create_index("ix_breaches_level", "breaches", ["level", "time"])
    op.create_index("ix_breaches_series_key", "breaches", ["series_key", "time"])
    op.create_table(
        "webhooks",
        _of_schedule(),
        _required("url", sa.Text),
        _required("secret", sa.Text),
        _required("events", sa.ARRAY(sa.Text, dimensions=1)),
        _required("level", sa.Double),
        sa.PrimaryKeyConstraint("schedule_id"),
    )
    op.create_table(
        "webhook_deliveries",
        sa.Column("id", sa.Uuid, primary_key=True),
        _of_schedule(),
        *(_required(name, sa.Text) for name in ("event", "subject", "body")),
        _required("status", sa.Text, "pending"),
        _required("attempts", JSONB, "[]"),
        sa.Column("next_attempt_at", TIME),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.UniqueConstraint(
            "schedule_id", "event", "subject", name="uq_webhook_deliveries_schedule_id"
        ),
    )
    op.create_index(
        "ix_webhook_deliveries_due",
        "webhook_deliveries",
        ["next_attempt_at"],
        postgresql_where=sa.text("next_attempt_at IS NOT NULL"),
    )
    op.execute(
        """
        UPDATE live_scores SET latest = f.latest, schedule_id = f.schedule_id FROM forecasts f
        WHERE f.id = forecast_id AND (NOT f.latest OR f.schedule_id IS NOT NULL)
        """
    )
    # So that the workers search what has been scored already.
    op.execute("INSERT INTO live_changes (series_key) SELECT series_key FROM live_checkpoints")


def downgrade() -> None:
    for table in ("webhook_deliveries", "webhooks", "breaches"):
        op.drop_table(table)
    op.execute("DELETE FROM schedules WHERE forecast IS NULL")
    op.alter_column("schedules", "forecast", nullable=False)
    for table, column in _added():
        op.drop_column(table, column.name)
