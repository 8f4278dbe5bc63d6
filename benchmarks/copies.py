"""Fill a database with copies of one forecast, far quicker than computing them."""

from sqlalchemy import Engine, text

# Each copy has new ids and a later request time, but one series and origin: the worst for `latest`.
COPY = """
    INSERT INTO {table} SELECT copy.* FROM {table} AS original, copies, jsonb_populate_record(
        original, jsonb_build_object(
            'id', copies.id, 'job_id', copies.id, 'forecast_id', copies.id,
            'created_at', copies.at, 'requested_at', copies.at, 'paths', NULL
        )
    ) AS copy WHERE original.{key} = {original}
"""
COPIED = {
    "jobs": ("id", "(SELECT job_id FROM forecasts WHERE id = :id)"),
    "forecasts": ("id", ":id"),
    **{f"forecast_{name}": ("forecast_id", ":id") for name in ("members", "results", "quantiles")},
}


def copy_forecast(engine: Engine, forecast_id: str, copies: int) -> None:
    """The copies have no paths, as if those had expired."""
    with engine.begin() as connection:
        connection.exec_driver_sql(
            "CREATE TEMPORARY TABLE copies ON COMMIT DROP AS SELECT gen_random_uuid() AS id, "
            f"clock_timestamp() AS at FROM generate_series(1, {copies})"
        )
        for table, (key, original) in COPIED.items():
            statement = COPY.format(table=table, key=key, original=original)
            connection.execute(text(statement), {"id": forecast_id})
        connection.exec_driver_sql("ANALYZE")
