"""Keep a summary of each series for the overview, and note when one is out of date."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0025"
down_revision = "0024"

# By table: when a row outdates a summary, and that summary's key.
TRIGGERS = {
    "series": ("INSERT OR UPDATE", "NEW.key"),
    "live_scores": ("INSERT", "NEW.series_key"),
    "forecast_members": ("DELETE", "OLD.series_key"),
}


def upgrade() -> None:
    of_series = sa.ForeignKey("series.key", ondelete="CASCADE")
    op.create_table(
        "overview_summaries",
        sa.Column("series_key", sa.BigInteger, of_series, primary_key=True),
        sa.Column("attention", sa.Integer, nullable=False),
        sa.Column("stale_at", sa.DateTime(timezone=True)),
        sa.Column("figures", JSONB, nullable=False),
    )
    op.create_table(
        "overview_changes",
        sa.Column("id", sa.BigInteger, sa.Identity(), primary_key=True),
        sa.Column("series_key", sa.BigInteger, nullable=False, index=True),
    )
    for table, (events, key) in TRIGGERS.items():
        op.execute(f"""
            CREATE FUNCTION outdate_by_{table}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                INSERT INTO overview_changes (series_key) SELECT {key} WHERE {key} IS NOT NULL;
                RETURN NULL;
            END $$
        """)
        op.execute(
            f"CREATE TRIGGER outdate_overview AFTER {events} ON {table} "
            f"FOR EACH ROW EXECUTE FUNCTION outdate_by_{table}()"
        )
    op.execute("INSERT INTO overview_changes (series_key) SELECT key FROM series")


def downgrade() -> None:
    for table in TRIGGERS:
        op.execute(f"DROP FUNCTION outdate_by_{table} CASCADE")
    op.drop_table("overview_changes")
    op.drop_table("overview_summaries")
