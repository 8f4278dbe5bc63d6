"""Create the tables of backtests and of the series that they saw."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0004"
down_revision = "0003"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "backtests",
        sa.Column("id", sa.Uuid),
        sa.Column("job_id", sa.Uuid, nullable=False),
        sa.Column("series_ids", sa.ARRAY(sa.Text), nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("models", JSONB, nullable=False),
        sa.Column("baseline", JSONB, nullable=False),
        sa.Column("horizon", sa.Integer, nullable=False),
        sa.Column("origins", sa.Integer, nullable=False),
        sa.Column("stride", sa.Integer, nullable=False),
        sa.Column("n_paths", sa.Integer, nullable=False),
        sa.Column("seed", sa.BigInteger, nullable=False),
        sa.Column("as_of", sa.Text),
        sa.Column("lookback", sa.Integer),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("code_version", sa.Text),
        sa.Column("device", sa.Text),
        sa.Column("report", JSONB),
        sa.PrimaryKeyConstraint("id", name="pk_backtests"),
        sa.UniqueConstraint("job_id", name="uq_backtests_job_id"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], "fk_backtests_job_id", ondelete="CASCADE"),
        sa.Index("ix_backtests_created_at", "created_at", "id"),
    )
    op.create_table(
        "backtest_inputs",
        sa.Column("backtest_id", sa.Uuid),
        sa.Column("position", sa.Integer),
        sa.Column("dated", sa.Boolean, nullable=False),
        sa.Column("history_times", sa.ARRAY(TIME), nullable=False),
        sa.Column("history_values", sa.ARRAY(sa.Double), nullable=False),
        sa.PrimaryKeyConstraint("backtest_id", "position", name="pk_backtest_inputs"),
        sa.ForeignKeyConstraint(
            ["backtest_id"], ["backtests.id"], "fk_backtest_inputs_backtest_id", ondelete="CASCADE"
        ),
    )


def downgrade() -> None:
    op.drop_table("backtest_inputs")
    op.drop_table("backtests")
