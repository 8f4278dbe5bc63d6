import typer


def migrate() -> None:
    """Bring the schema at VOLT_DATABASE_URL up to date."""
    from app.cli.environment import load_settings, migrate_database

    migrate_database(load_settings("VOLT_DATABASE_URL"))
    typer.echo("The database is up to date.")
