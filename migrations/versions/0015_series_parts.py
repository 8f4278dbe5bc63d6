"""Keep a copied series' calendar and other parts beside its values."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0015"
down_revision = "0014"

TABLES = ("forecast_members", "backtest_inputs")


def upgrade() -> None:
    for table in TABLES:
        op.add_column(table, sa.Column("parts", JSONB))


def downgrade() -> None:
    for table in TABLES:
        op.drop_column(table, "parts")
