"""Observations to and from Postgres."""

import numpy as np
import pytest
from sqlalchemy import text

from app.db import transaction
from app.db.copying import incoming
from app.series.observations import load_series
from app.series.store import find_series
from tests.support.api import prices, upload

PRICES = prices(2500)


@pytest.mark.parametrize("longer", [0, 700, 1000, 2200, 9000])
def test_a_load_that_asks_for_more_has_what_a_longer_one_has(idle, idle_app, name, longer):
    upload(idle, name, PRICES)
    with transaction(idle_app.state.engine) as session:
        found = load_series(session, find_series(session, name), 400, longer=lambda _: longer)
    np.testing.assert_array_equal(found.values, PRICES.to_numpy()[-max(longer, 400) :])


def test_an_upload_leaves_the_connection_its_prepared_statements(idle_app):
    prepared = text("SELECT count(*) FROM pg_prepared_statements WHERE statement = 'SELECT 42'")
    with idle_app.state.engine.begin() as connection:
        connection.connection.driver_connection.execute("SELECT 42", prepare=True)
        for _ in range(2):
            with incoming(connection, {"value": np.ones(3)}):
                assert connection.scalar(text("SELECT sum(value) FROM incoming")) == 3
        assert connection.scalar(prepared) == 1
