"""What is in Volt's schema, asked of Postgres, so that it holds for every revision."""

from sqlalchemy import Connection, CursorResult, text

from app.ops.embedded.errors import StartupError

# An extension's objects are the server's business, and pg_dump leaves them out too.
_OBJECTS = text("""
    SELECT found.identity FROM pg_depend AS member,
        pg_identify_object(member.classid, member.objid, 0) AS found
    WHERE member.refclassid = 'pg_namespace'::regclass
        AND member.refobjid = quote_ident(current_schema())::regnamespace
        AND found.type = :kind
        AND NOT EXISTS (
            SELECT FROM pg_depend
            WHERE classid = member.classid AND objid = member.objid AND deptype = 'e'
        )
""")
_GRANTS = text("""
    SELECT oid::regclass::text, format(
        'GRANT %s ON %s TO %s%s', privilege_type, oid::regclass,
        CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
        CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END
    )
    FROM pg_class, aclexplode(relacl)
    WHERE relnamespace = quote_ident(current_schema())::regnamespace AND grantee <> relowner
        AND pg_has_role(relowner, 'USAGE')
""")
# Each kind comes before those that it can depend on.
_KINDS = ("materialized view", "view", "table", "sequence", "function", "procedure", "type")
# Even a service that nobody has used writes to these.
_BOOKKEEPING = ("alembic_version", "tallies", "tally_changes", "workers")


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def run(connection: Connection, statement: str) -> CursorResult:
    """SQL as it stands, where neither % nor : marks a parameter."""
    return connection.exec_driver_sql(statement, execution_options={"no_parameters": True})


def schema_name(connection: Connection) -> str:
    name = connection.scalar(text("SELECT current_schema()"))
    if name is None:
        raise StartupError("The database has no schema for this user. Run CREATE SCHEMA public.")
    return name


def volt_revision(connection: Connection) -> str | None:
    """None for an empty database, or another program's. Volt's revisions are plain numbers."""
    both = "SELECT to_regclass('alembic_version') IS NOT NULL AND to_regclass('jobs') IS NOT NULL"
    if not connection.scalar(text(both)):
        return None
    numbered = "SELECT version_num FROM alembic_version WHERE version_num ~ '^[0-9]{4}$'"
    return connection.scalar(text(numbered))


def names(connection: Connection, kind: str) -> list[str]:
    """Quoted, and with their schema."""
    return sorted(connection.scalars(_OBJECTS, {"kind": kind}))


def everything(connection: Connection) -> list[str]:
    return [name for kind in _KINDS for name in names(connection, kind)]


def filled_tables(connection: Connection) -> list[str]:
    tables = [t for t in names(connection, "table") if t.rpartition(".")[2] not in _BOOKKEEPING]
    return [name for name in tables if run(connection, f"SELECT 1 FROM {name} LIMIT 1").first()]


def drop_everything(connection: Connection) -> None:
    """Without CASCADE, so that what another schema has built on it stops this, and is not lost."""
    for kind in _KINDS:
        if found := names(connection, kind):
            run(connection, f"DROP {kind} {', '.join(found)}")


def grants(connection: Connection) -> list[tuple[str, str]]:
    """Each right that another role has to a table or view, and the statement that gives it."""
    return [(relation, statement) for relation, statement in connection.execute(_GRANTS)]


def grant_again(connection: Connection, earlier: list[tuple[str, str]]) -> None:
    for relation, statement in earlier:
        if connection.scalar(text("SELECT to_regclass(:name)"), {"name": relation}):
            run(connection, statement)
