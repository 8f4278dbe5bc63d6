"""Add joint forecasts, and let sample paths expire."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0007"
down_revision = "0006"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column(
        "forecasts", sa.Column("joint", sa.Boolean, nullable=False, server_default="false")
    )
    op.add_column("forecasts", sa.Column("coordinates", JSONB))
    op.add_column("forecast_members", sa.Column("latitude", sa.Double))
    op.add_column("forecast_members", sa.Column("longitude", sa.Double))
    op.create_table(
        "forecast_joint_results",
        sa.Column("forecast_id", sa.Uuid),
        sa.Column("parameters", JSONB, nullable=False),
        sa.Column("warnings", sa.ARRAY(sa.Text), nullable=False),
        sa.Column("converged", sa.Boolean, nullable=False),
        sa.Column("returns", sa.ARRAY(sa.Double), nullable=False),
        sa.Column("volatility", sa.ARRAY(sa.Double), nullable=False),
        sa.PrimaryKeyConstraint("forecast_id", name="pk_forecast_joint_results"),
        sa.ForeignKeyConstraint(
            ["forecast_id"],
            ["forecasts.id"],
            "fk_forecast_joint_results_forecast_id",
            ondelete="CASCADE",
        ),
    )
    op.alter_column("forecast_results", "paths", nullable=True)
    op.add_column(
        "forecast_results",
        sa.Column("computed_at", TIME, nullable=False, server_default=sa.func.now()),
    )
    op.create_index(
        "ix_forecast_results_computed_at",
        "forecast_results",
        ["computed_at"],
        postgresql_where=sa.text("paths IS NOT NULL"),
    )


def downgrade() -> None:
    # The earlier schema can hold neither a joint forecast nor one without paths.
    op.execute("""
        DELETE FROM jobs WHERE id IN (
            SELECT job_id FROM forecasts
            WHERE joint OR id IN (SELECT forecast_id FROM forecast_results WHERE paths IS NULL)
        )
    """)
    op.drop_column("forecast_results", "computed_at")
    op.alter_column("forecast_results", "paths", nullable=False)
    op.drop_table("forecast_joint_results")
    for column in ("latitude", "longitude"):
        op.drop_column("forecast_members", column)
    for column in ("joint", "coordinates"):
        op.drop_column("forecasts", column)
