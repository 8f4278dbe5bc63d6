"""Keep portfolios, the holdings that each request had, and what each forecast said of them."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0023"
down_revision = "0022"

TIME, FLOATS = sa.DateTime(timezone=True), sa.ARRAY(sa.Double, dimensions=1)
REQUESTS = ("forecasts", "backtests")


def upgrade() -> None:
    op.create_table(
        "portfolios",
        sa.Column("key", sa.BigInteger, sa.Identity()),
        sa.Column("id", sa.Text(collation="C"), nullable=False),
        sa.Column("holdings", JSONB, nullable=False),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("updated_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.PrimaryKeyConstraint("key", name="pk_portfolios"),
        sa.UniqueConstraint("id", name="uq_portfolios_id"),
    )
    op.create_table(
        "portfolio_entries",
        sa.Column("forecast_id", sa.Uuid),
        sa.Column("portfolio_key", sa.BigInteger, nullable=False),
        sa.Column("requested_at", TIME, nullable=False),
        sa.Column("origin", TIME, nullable=False),
        sa.Column("dated", sa.Boolean, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.Column("counts", FLOATS, nullable=False),
        sa.Column("starts", FLOATS, nullable=False),
        sa.Column("limits", JSONB, nullable=False),
        sa.PrimaryKeyConstraint("forecast_id", name="pk_portfolio_entries"),
        sa.ForeignKeyConstraint(
            ["portfolio_key"],
            ["portfolios.key"],
            name="fk_portfolio_entries_portfolio_key",
            ondelete="CASCADE",
        ),
        sa.Index("ix_portfolio_entries_portfolio_key", "portfolio_key", "origin", "requested_at"),
    )
    for table in REQUESTS:
        op.add_column(table, sa.Column("portfolio", JSONB))


def downgrade() -> None:
    for table in REQUESTS:
        op.drop_column(table, "portfolio")
    op.drop_table("portfolio_entries")
    op.drop_table("portfolios")
