"""Let a forecast stay out of `latest`, and remember the schedule that made it."""

from pathlib import Path
from runpy import run_path

import sqlalchemy as sa
from alembic import op

revision = "0024"
down_revision = "0023"

# By path, since a caller may have a package `migrations` of its own.
_BEFORE = run_path(str(Path(__file__).with_name("0009_views.py")))["VIEWS"]["volt_latest_bands"]
_AFTER = _BEFORE.replace("j.status = 'succeeded'", "j.status = 'succeeded' AND f.latest")


def upgrade() -> None:
    op.add_column(
        "forecasts", sa.Column("latest", sa.Boolean, nullable=False, server_default="true")
    )
    op.add_column("forecasts", sa.Column("schedule_id", sa.Uuid))
    op.execute(
        "UPDATE forecasts f SET schedule_id = s.id FROM schedules s WHERE last_forecast_id = f.id"
    )
    op.execute(f"CREATE OR REPLACE VIEW volt_latest_bands AS {_AFTER}")


def downgrade() -> None:
    op.execute(f"CREATE OR REPLACE VIEW volt_latest_bands AS {_BEFORE}")
    op.drop_column("forecasts", "schedule_id")
    op.drop_column("forecasts", "latest")
