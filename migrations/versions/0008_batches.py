"""Give jobs a priority and a parent, and create the tables of a batch."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0008"
down_revision = "0007"

FOLLOW_CHILDREN = """
CREATE FUNCTION follow_children() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    tally record;
BEGIN
    -- The count is a later statement than the lock, so it sees every sibling that went before.
    PERFORM FROM jobs WHERE id = OLD.parent_id AND status IN ('queued', 'running')
    FOR NO KEY UPDATE;
    IF NOT FOUND THEN
        RETURN NULL;
    END IF;
    SELECT count(*) AS total,
           count(*) FILTER (WHERE status IN ('queued', 'running')) AS open,
           count(*) FILTER (WHERE status = 'succeeded') AS succeeded,
           min(started_at) AS started_at,
           min(error) AS error
    INTO tally FROM jobs WHERE parent_id = OLD.parent_id;
    UPDATE jobs SET
        status = CASE
            WHEN tally.open > 0 AND tally.started_at IS NULL THEN status
            WHEN tally.open > 0 THEN 'running'
            WHEN tally.succeeded > 0 THEN 'succeeded'
            WHEN tally.error IS NOT NULL THEN 'failed'
            ELSE 'cancelled'
        END,
        error = CASE WHEN tally.open + tally.succeeded = 0
            THEN 'None of its items succeeded. One of them says: ' || tally.error END,
        progress = greatest(progress, 1 - tally.open::float8 / greatest(tally.total, 1)),
        started_at = coalesce(started_at, tally.started_at),
        finished_at = CASE WHEN tally.open = 0 THEN clock_timestamp() END
    WHERE id = OLD.parent_id;
    RETURN NULL;
END $$
"""


def upgrade() -> None:
    op.add_column("jobs", sa.Column("priority", sa.Text, server_default="interactive"))
    op.add_column(
        "jobs", sa.Column("parent_id", sa.Uuid, sa.ForeignKey("jobs.id", ondelete="CASCADE"))
    )
    op.create_check_constraint("priority", "jobs", "priority IN ('interactive', 'background')")
    op.execute("UPDATE jobs SET priority = 'background' WHERE kind = 'backtest'")
    op.create_index("ix_jobs_parent_id", "jobs", ["parent_id"])
    op.create_index(
        "ix_jobs_queued",
        "jobs",
        ["priority", "created_at"],
        postgresql_where=sa.text("status = 'queued'"),
    )
    op.execute(FOLLOW_CHILDREN)
    # Deferred, so that a worker holds the parent's lock only while it commits, and takes it last.
    op.execute(
        """
        CREATE CONSTRAINT TRIGGER follow_children AFTER UPDATE OF status OR DELETE ON jobs
        DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (OLD.parent_id IS NOT NULL)
        EXECUTE FUNCTION follow_children()
        """
    )
    op.create_table(
        "batches",
        sa.Column("id", sa.Uuid, primary_key=True),
        sa.Column(
            "job_id",
            sa.Uuid,
            sa.ForeignKey("jobs.id", ondelete="CASCADE"),
            nullable=False,
        ),
        sa.Column("size", sa.Integer, nullable=False),
        sa.Column("options", JSONB, nullable=False),
        sa.Column(
            "created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()
        ),
        sa.UniqueConstraint("job_id", name="uq_batches_job_id"),
    )
    op.create_index("ix_batches_created_at", "batches", ["created_at", "id"])
    op.create_table(
        "batch_items",
        sa.Column(
            "batch_id", sa.Uuid, sa.ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("named_by", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("job_id", sa.Uuid, sa.ForeignKey("jobs.id", ondelete="SET NULL")),
        sa.UniqueConstraint("job_id", name="uq_batch_items_job_id"),
    )


def downgrade() -> None:
    op.drop_table("batch_items")
    op.drop_table("batches")
    op.execute("DROP FUNCTION follow_children CASCADE")
    op.execute("DELETE FROM jobs WHERE priority IS NULL")
    op.drop_column("jobs", "parent_id")
    op.drop_column("jobs", "priority")
