"""Create the tables of forecasts, their members and their results."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0003"
down_revision = "0002"

TIME = sa.DateTime(timezone=True)
FLOATS = sa.ARRAY(sa.Double)


def upgrade() -> None:
    op.create_table(
        "forecasts",
        sa.Column("id", sa.Uuid),
        sa.Column("job_id", sa.Uuid, nullable=False),
        sa.Column("model", JSONB, nullable=False),
        sa.Column("horizon", sa.Integer, nullable=False),
        sa.Column("quantiles", FLOATS, nullable=False),
        sa.Column("n_paths", sa.Integer, nullable=False),
        sa.Column("seed", sa.BigInteger, nullable=False),
        sa.Column("as_of", sa.Text),
        sa.Column("lookback", sa.Integer, nullable=False),
        sa.Column("backtest_origins", sa.Integer, nullable=False),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("code_version", sa.Text),
        sa.Column("device", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_forecasts"),
        sa.UniqueConstraint("job_id", name="uq_forecasts_job_id"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], "fk_forecasts_job_id", ondelete="CASCADE"),
        sa.Index("ix_forecasts_created_at", "created_at", "id"),
    )
    op.create_table(
        "forecast_members",
        sa.Column("forecast_id", sa.Uuid),
        sa.Column("member", sa.Integer),
        sa.Column("series_key", sa.BigInteger),
        sa.Column("series_id", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("dated", sa.Boolean, nullable=False),
        sa.Column("fit_start", TIME, nullable=False),
        sa.Column("origin", TIME, nullable=False),
        sa.Column("fit_observations", sa.Integer, nullable=False),
        sa.Column("history_times", sa.ARRAY(TIME), nullable=False),
        sa.Column("history_values", FLOATS, nullable=False),
        sa.Column("times", sa.ARRAY(TIME), nullable=False),
        sa.PrimaryKeyConstraint("forecast_id", "member", name="pk_forecast_members"),
        sa.ForeignKeyConstraint(
            ["forecast_id"], ["forecasts.id"], "fk_forecast_members_forecast_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["series_key"], ["series.key"], "fk_forecast_members_series_key", ondelete="SET NULL"
        ),
        sa.Index("ix_forecast_members_series_key", "series_key", "origin"),
        sa.Index("ix_forecast_members_series_id", "series_id"),
    )
    _create_member_table(
        "forecast_results",
        sa.Column("parameters", JSONB, nullable=False),
        sa.Column("warnings", sa.ARRAY(sa.Text), nullable=False),
        sa.Column("converged", sa.Boolean, nullable=False),
        sa.Column("steps_per_year", sa.Double, nullable=False),
        sa.Column("paths", sa.LargeBinary, nullable=False),
        sa.Column("volatility", FLOATS),
        sa.Column("volatility_p5", FLOATS),
        sa.Column("volatility_p95", FLOATS),
    )
    # Random floats do not compress, so Postgres should not spend time trying.
    op.execute("ALTER TABLE forecast_results ALTER COLUMN paths SET STORAGE EXTERNAL")
    _create_member_table(
        "forecast_quantiles",
        sa.Column("level", sa.Double),
        sa.Column("path", FLOATS, nullable=False),
        more_key=("level",),
    )
    _create_member_table(
        "forecast_calibrations",
        sa.Column("origins", sa.Integer, nullable=False),
        sa.Column("crps", sa.Double),
        sa.Column("nll", sa.Double),
        sa.Column("calibration_error", sa.Double),
        sa.Column("report", JSONB),
        sa.Column("reason", sa.Text),
    )


def _create_member_table(name: str, *columns: sa.Column, more_key: tuple[str, ...] = ()) -> None:
    op.create_table(
        name,
        sa.Column("forecast_id", sa.Uuid),
        sa.Column("member", sa.Integer),
        *columns,
        sa.PrimaryKeyConstraint("forecast_id", "member", *more_key, name=f"pk_{name}"),
        sa.ForeignKeyConstraint(
            ["forecast_id", "member"],
            ["forecast_members.forecast_id", "forecast_members.member"],
            f"fk_{name}_forecast_id",
            ondelete="CASCADE",
        ),
    )


def downgrade() -> None:
    for table in ("calibrations", "quantiles", "results", "members"):
        op.drop_table(f"forecast_{table}")
    op.drop_table("forecasts")
