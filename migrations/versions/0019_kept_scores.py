"""Keep the scores of a forecast's backtest for the series' next forecast."""

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    op.create_table(
        "kept_scores",
        sa.Column(
            "series_key",
            sa.BigInteger,
            sa.ForeignKey("series.key", ondelete="CASCADE"),
            primary_key=True,
        ),
        sa.Column("request", sa.Text, primary_key=True),
        sa.Column("scores", sa.LargeBinary, nullable=False),
        sa.Column(
            "used_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()
        ),
    )
    # Scores hardly compress, and trying takes time.
    op.execute("ALTER TABLE kept_scores ALTER COLUMN scores SET STORAGE EXTERNAL")


def downgrade() -> None:
    op.drop_table("kept_scores")
