"""Let the copies of a series share its history in chunks, and compress forecasts' results.

Rows that are already stored stay as they are.
"""

import sqlalchemy as sa
from alembic import op

revision = "0020"
down_revision = "0019"

COPIES = ("forecast_members", "backtest_inputs")
DIGESTS = ("chunks", "covariate_chunks")
ARRAYS = ("history_times", "history_values")
PACKED = (("forecast_calibrations", "lists"), ("forecast_results", "packed_volatility"))

READ = """
    CREATE FUNCTION read_chunks(series text, digests uuid[]) RETURNS bytea
    LANGUAGE plpgsql STABLE STRICT AS $$
    DECLARE
        packed bytea;
        held integer;
    BEGIN
        SELECT string_agg(chunk.data, '' ORDER BY wanted.place), count(*) INTO packed, held
        FROM unnest(digests) WITH ORDINALITY AS wanted (digest, place), LATERAL (
            SELECT data FROM chunks WHERE series_id = series AND digest = wanted.digest LIMIT 1
        ) AS chunk;
        IF held < cardinality(digests) THEN
            RAISE data_corrupted USING MESSAGE = 'A copy of ' || series || ' has lost a chunk.';
        END IF;
        RETURN packed;
    END $$
"""
RELEASE = """
    CREATE FUNCTION release_chunks() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        INSERT INTO chunk_releases (series_id) VALUES (OLD.series_id);
        RETURN NULL;
    END $$
"""


def upgrade() -> None:
    op.create_table(
        "chunks",
        sa.Column("id", sa.BigInteger, sa.Identity()),
        sa.Column("first_tick", sa.BigInteger, nullable=False),
        sa.Column("last_tick", sa.BigInteger, nullable=False),
        sa.Column("row_count", sa.Integer, nullable=False),
        sa.Column("digest", sa.Uuid, nullable=False),
        sa.Column("series_id", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_chunks"),
        sa.Index("ix_chunks_series_id", "series_id", "digest"),
    )
    op.create_table(
        "chunk_releases",
        sa.Column("id", sa.BigInteger, sa.Identity()),
        sa.Column("series_id", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_chunk_releases"),
        sa.Index("ix_chunk_releases_series_id", "series_id"),
    )
    op.add_column("forecast_members", sa.Column("last_value", sa.Double))
    for table, column in PACKED:
        op.add_column(table, sa.Column(column, sa.LargeBinary))
    for table, column in (("chunks", "data"), *PACKED):
        op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")

    op.add_column("backtest_inputs", sa.Column("series_id", sa.Text))
    op.execute("""
        UPDATE backtest_inputs SET series_id = series_ids[position + 1]
        FROM backtests WHERE id = backtest_id
    """)
    op.alter_column("backtest_inputs", "series_id", nullable=False)
    op.create_index("ix_backtest_inputs_series_id", "backtest_inputs", ["series_id"])

    op.execute(READ)
    op.execute(RELEASE)
    for table in COPIES:
        for column in DIGESTS:
            op.add_column(table, sa.Column(column, sa.ARRAY(sa.Uuid, dimensions=1)))
        for column in ARRAYS:
            op.alter_column(table, column, nullable=True)
        op.execute(f"""
            CREATE TRIGGER release_chunks AFTER DELETE OR UPDATE OF chunks ON {table}
            FOR EACH ROW WHEN (OLD.chunks IS NOT NULL) EXECUTE FUNCTION release_chunks()
        """)


def downgrade() -> None:
    """Fails, and so loses nothing, while any copy is in chunks."""
    op.execute("DROP FUNCTION read_chunks, release_chunks CASCADE")
    for table in COPIES:
        for column in ARRAYS:
            op.alter_column(table, column, nullable=False)
        for column in DIGESTS:
            op.drop_column(table, column)
    op.drop_column("backtest_inputs", "series_id")
    for table, column in PACKED:
        op.drop_column(table, column)
    op.drop_column("forecast_members", "last_value")
    op.drop_table("chunk_releases")
    op.drop_table("chunks")
