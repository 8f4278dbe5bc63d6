"""Create the series and observations tables."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "series",
        sa.Column("key", sa.BigInteger, sa.Identity()),
        sa.Column("id", sa.Text(collation="C"), nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("dated", sa.Boolean, nullable=False),
        sa.Column("observations", sa.BigInteger, nullable=False),
        sa.Column("missing", sa.BigInteger, nullable=False),
        sa.Column("first_time", TIME, nullable=False),
        sa.Column("last_time", TIME, nullable=False),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("updated_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.PrimaryKeyConstraint("key", name="pk_series"),
        sa.UniqueConstraint("id", name="uq_series_id"),
    )
    op.create_table(
        "observations",
        sa.Column("series_key", sa.BigInteger),
        sa.Column("time", TIME),
        sa.Column("value", sa.Double),
        sa.PrimaryKeyConstraint("series_key", "time", name="pk_observations"),
    )


def downgrade() -> None:
    op.drop_table("observations")
    op.drop_table("series")
