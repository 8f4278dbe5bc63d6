from concurrent.futures import ThreadPoolExecutor

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from app import db
from app.ops.health.checks import OK, check_postgres


def test_the_migrations_build_what_the_models_declare(idle_app):
    with idle_app.state.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, db.Base.metadata) == []


def test_concurrent_migrations_of_an_empty_database_take_turns(make_settings):
    with make_settings() as settings:
        engine = db.connect(settings)
        with engine.begin() as connection:
            connection.execute(text("DROP SCHEMA public CASCADE; CREATE SCHEMA public"))
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(db.migrate, [engine] * 4))
        assert check_postgres(engine) == OK
        engine.dispose()
