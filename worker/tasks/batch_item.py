"""Accept one series of a batch as a forecast, and then compute it like any other."""

from sqlalchemy import text

from app.batches.intake import start_item
from app.db import transaction
from worker.task import Context, Writer
from worker.tasks import forecast


def run(context: Context) -> Writer:
    with transaction(context.engine) as session:
        # Postgres frees the job's row if the process freezes while it is locked.
        session.execute(text("SET LOCAL idle_in_transaction_session_timeout = '60s'"))
        start_item(session, context.job_id, context.settings)
    return forecast.run(context)
