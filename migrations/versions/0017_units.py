"""Keep each series' unit, time zone and capacity, and how its files were read."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0017"
down_revision = "0016"

COLUMNS = {"unit": sa.Text, "timezone": sa.Text, "capacity": sa.Double, "read_options": JSONB}


def upgrade() -> None:
    for name, type_ in COLUMNS.items():
        op.add_column("series", sa.Column(name, type_))


def downgrade() -> None:
    for name in COLUMNS:
        op.drop_column("series", name)
