"""Stop trying to compress floats and times, which takes Postgres longer than storing them."""

from alembic import op

revision = "0013"
down_revision = "0012"

COLUMNS = {
    "forecast_members": ("history_times", "history_values", "times"),
    "forecast_results": ("volatility", "volatility_p5", "volatility_p95"),
    "forecast_quantiles": ("path",),
    "live_scores": ("quantiles", "times", "outcome", "rank", "crps", "absolute_error"),
}


def _store(how: str) -> None:
    for table, columns in COLUMNS.items():
        for column in columns:
            op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE {how}")


def upgrade() -> None:
    _store("EXTERNAL")


def downgrade() -> None:
    _store("EXTENDED")
