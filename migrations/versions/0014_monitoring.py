"""Keep tallies that outlive their jobs, a list of live workers, and each job's request id."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0014"
down_revision = "0013"

# The last label of a duration is the upper bound of its bucket, in seconds.
TALLY_DURATION = """
CREATE FUNCTION tally_duration(measure text, kind text, took interval)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    seconds numeric := greatest(extract(epoch FROM took), 0);
BEGIN
    INSERT INTO tally_changes (measure, labels, count, microseconds)
    SELECT measure, ARRAY[kind, coalesce(min(bound)::text, 'inf')], 1, seconds * 1000000
    FROM unnest('{0.01,0.025,0.05,0.1,0.25,0.5,1,2.5,5,10,30,60,150,300,600,1800,3600}'::numeric[])
        AS bound
    WHERE bound >= seconds;
END $$
"""

# It only ever inserts, so jobs that end together never wait for one another.
TALLY_JOB = """
CREATE FUNCTION tally_job() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF OLD.status = NEW.status THEN
        RETURN NULL;
    END IF;
    IF OLD.status NOT IN ('queued', 'running') THEN
        INSERT INTO tally_changes (measure, labels, count) VALUES ('stored', ARRAY[OLD.status], -1);
    END IF;
    IF NEW.status NOT IN ('queued', 'running') THEN
        INSERT INTO tally_changes (measure, labels, count) VALUES ('stored', ARRAY[NEW.status], 1);
    END IF;
    IF OLD.status = 'queued' AND NEW.status = 'running' THEN
        IF OLD.attempts = 0 THEN
            PERFORM tally_duration('wait', NEW.kind, NEW.started_at - NEW.created_at);
        END IF;
    ELSIF OLD.status = 'running' AND NEW.status = 'queued' THEN
        INSERT INTO tally_changes (measure, labels, count) VALUES ('retries', ARRAY[
            NEW.kind,
            CASE WHEN NEW.lost_attempts > OLD.lost_attempts THEN 'lost' ELSE 'handed_back' END
        ], 1);
    ELSIF OLD.status IN ('queued', 'running') THEN
        -- NEW is null for a job that is deleted before its end.
        INSERT INTO tally_changes (measure, labels, count)
        VALUES ('ended', ARRAY[OLD.kind, coalesce(NEW.status, 'cancelled')], 1);
        IF NEW.status IN ('succeeded', 'failed') AND NEW.started_at IS NOT NULL THEN
            PERFORM tally_duration('run', NEW.kind, NEW.finished_at - NEW.started_at);
        END IF;
    END IF;
    RETURN NULL;
END $$
"""


def _tally_columns() -> list[sa.Column]:
    return [
        sa.Column("measure", sa.Text, nullable=False),
        sa.Column("labels", ARRAY(sa.Text), nullable=False),
        sa.Column("count", sa.BigInteger, nullable=False),
        sa.Column("microseconds", sa.BigInteger, nullable=False, server_default="0"),
    ]


def upgrade() -> None:
    op.add_column("jobs", sa.Column("request_id", sa.Text))
    op.create_index(
        "ix_jobs_succeeded",
        "jobs",
        ["finished_at"],
        postgresql_where=sa.text("status = 'succeeded'"),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Uuid, primary_key=True),
        sa.Column("device", sa.Text, nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_table("tallies", *_tally_columns(), sa.PrimaryKeyConstraint("measure", "labels"))
    op.create_table(
        "tally_changes",
        sa.Column("id", sa.BigInteger, sa.Identity(), primary_key=True),
        *_tally_columns(),
    )
    op.execute(TALLY_DURATION)
    op.execute(TALLY_JOB)
    op.execute(
        """
        CREATE TRIGGER tally_job AFTER INSERT OR UPDATE OF status OR DELETE ON jobs
        FOR EACH ROW EXECUTE FUNCTION tally_job()
        """
    )
    op.execute(
        """
        INSERT INTO tallies (measure, labels, count)
        SELECT 'stored', ARRAY[status], count(*) FROM jobs
        WHERE status NOT IN ('queued', 'running') GROUP BY status
        """
    )


def downgrade() -> None:
    op.execute("DROP FUNCTION tally_job, tally_duration CASCADE")
    for table in ("tally_changes", "tallies", "workers"):
        op.drop_table(table)
    op.drop_index("ix_jobs_succeeded")
    op.drop_column("jobs", "request_id")
