"""Say whose each job and schedule is, and give each job its turn in the queue."""

import sqlalchemy as sa
from alembic import op

revision = "0021"
down_revision = "0020"

QUEUED = sa.text("status = 'queued'")


def upgrade() -> None:
    for table in ("jobs", "schedules"):
        op.add_column(table, sa.Column("caller", sa.Text, nullable=False, server_default=""))
    op.add_column("jobs", sa.Column("turn", sa.Double, nullable=False, server_default="0"))
    op.drop_index("ix_jobs_queued", "jobs")
    op.create_index(
        "ix_jobs_queued", "jobs", ["priority", "turn", "created_at"], postgresql_where=QUEUED
    )
    op.create_index(
        "ix_jobs_caller", "jobs", ["priority", "caller", "turn"], postgresql_where=QUEUED
    )
    # Waiting jobs keep their order, each at about the cost of a default forecast.
    op.execute(
        """
        UPDATE jobs SET turn = 0.2 * waiting.place FROM (
            SELECT id, row_number() OVER (PARTITION BY priority ORDER BY created_at) AS place
            FROM jobs WHERE status = 'queued'
        ) AS waiting WHERE jobs.id = waiting.id
        """
    )


def downgrade() -> None:
    # Its indexes go with it.
    op.drop_column("jobs", "turn")
    op.create_index("ix_jobs_queued", "jobs", ["priority", "created_at"], postgresql_where=QUEUED)
    for table in ("jobs", "schedules"):
        op.drop_column(table, "caller")
