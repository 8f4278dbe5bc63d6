"""Keep each close's open, high and low, and each series' events."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def _columns() -> list[tuple[str, sa.Column]]:
    """None of them rewrites its table."""
    return [
        *(("observations", sa.Column(name, sa.Double)) for name in ("open", "high", "low")),
        ("series", sa.Column("has_bars", sa.Boolean, nullable=False, server_default="false")),
        ("series", sa.Column("events", sa.ARRAY(sa.Text, dimensions=1))),
        ("series", sa.Column("events_source", sa.Text)),
        ("series", sa.Column("events_fetched_at", sa.DateTime(timezone=True))),
        ("series", sa.Column("events_fault", sa.Text)),
    ]


def upgrade() -> None:
    for table, column in _columns():
        op.add_column(table, column)


def downgrade() -> None:
    for table, column in _columns():
        op.drop_column(table, column.name)
