"""Accept one series of a batch as a forecast, and then compute it like any other."""

from sqlalchemy import text

from app.batches.intake import start_item
from app.db import transaction
from worker.task import Context, Writer
from worker.tasks import forecast

# A lost attempt may still be in here, and only one may add the forecast. If it has frozen,
# Postgres ends its transaction.
TAKE_TURN = text("""
    SELECT set_config('idle_in_transaction_session_timeout', '20s', true),
        pg_advisory_xact_lock(hashtextextended(:job_id, 0))
""")


def run(context: Context) -> Writer:
    with transaction(context.engine) as session:
        session.execute(TAKE_TURN, {"job_id": str(context.job_id)})
        start_item(session, context.job_id, context.settings)
    return forecast.run(context, shared=context.attempt == 1)
