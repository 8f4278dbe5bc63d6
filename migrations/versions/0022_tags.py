"""Give series tags."""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"


def upgrade() -> None:
    tags = sa.ARRAY(sa.Text, dimensions=1)
    op.add_column("series", sa.Column("tags", tags, nullable=False, server_default="{}"))


def downgrade() -> None:
    op.drop_column("series", "tags")
