"""Record where a series came from, and let a forecast wait for its data."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("series", sa.Column("calendar", sa.Text))
    op.add_column("series", sa.Column("latitude", sa.Double))
    op.add_column("series", sa.Column("longitude", sa.Double))
    op.add_column("series", sa.Column("source", sa.Text, nullable=False, server_default="upload"))
    op.add_column("series", sa.Column("fetched_at", TIME))


def downgrade() -> None:
    for name in ("calendar", "latitude", "longitude", "source", "fetched_at"):
        op.drop_column("series", name)
