"""Find a series' latest forecast in one index, however many share its origin."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

INDEX, TABLE = "ix_forecast_members_series_key", "forecast_members"


def upgrade() -> None:
    op.add_column(
        TABLE,
        sa.Column(
            "requested_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()
        ),
    )
    op.drop_index(INDEX, TABLE)
    op.create_index(INDEX, TABLE, ["series_key", "origin", "requested_at", "forecast_id"])
    op.execute(
        f"UPDATE {TABLE} SET requested_at = created_at FROM forecasts WHERE id = forecast_id"
    )


def downgrade() -> None:
    op.drop_column(TABLE, "requested_at")
    op.create_index(INDEX, TABLE, ["series_key", "origin"])
