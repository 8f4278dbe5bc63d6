"""Keep each series' covariates, by valid time and issue time."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0018"
down_revision = "0017"

COLUMNS: dict[str, Any] = {
    "covariate_names": sa.ARRAY(sa.Text, dimensions=1),
    "covariates_source": sa.Text,
    "covariates_state": JSONB,
}


def upgrade() -> None:
    op.create_table(
        "covariates",
        sa.Column("series_key", sa.BigInteger, primary_key=True),
        sa.Column("time", sa.DateTime(timezone=True), primary_key=True),
        sa.Column("issued", sa.DateTime(timezone=True), primary_key=True),
        sa.Column("cells", sa.ARRAY(sa.Double, dimensions=1), nullable=False),
    )
    for name, type_ in COLUMNS.items():
        op.add_column("series", sa.Column(name, type_))


def downgrade() -> None:
    for name in COLUMNS:
        op.drop_column("series", name)
    op.drop_table("covariates")
