"""Record where a series came from, and let a forecast wait for its data."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0005"
down_revision = "0004"

TIME = sa.DateTime(timezone=True)


def _columns() -> list[tuple[str, sa.Column]]:
    def required(name: str, type_: sa.types.TypeEngine, default: str) -> sa.Column:
        return sa.Column(name, type_, nullable=False, server_default=default)

    return [
        ("series", sa.Column("calendar", sa.Text)),
        ("series", sa.Column("latitude", sa.Double)),
        ("series", sa.Column("longitude", sa.Double)),
        ("series", required("source", sa.Text(), "upload")),
        ("series", sa.Column("fetched_at", TIME)),
        ("series", required("fetch_state", JSONB(), "{}")),
        ("forecasts", required("awaited", JSONB(), "[]")),
        ("forecast_members", required("source", sa.Text(), "upload")),
        ("forecast_members", sa.Column("calendar", sa.Text)),
        ("forecast_members", required("warnings", sa.ARRAY(sa.Text, dimensions=1), "{}")),
    ]


def upgrade() -> None:
    for table, column in _columns():
        op.add_column(table, column)
    op.create_table(
        "providers",
        sa.Column("name", sa.Text),
        sa.Column("paused_until", TIME),
        sa.Column("stations", JSONB),
        sa.Column("stations_fetched_at", TIME),
        sa.PrimaryKeyConstraint("name", name="pk_providers"),
    )


def downgrade() -> None:
    op.drop_table("providers")
    for table, column in _columns():
        op.drop_column(table, column.name)
