"""Which names a database holds, so that `init` never takes one from another system."""

from dataclasses import dataclass

import sqlalchemy as sa

_CATALOGUES = {
    "sqlite": "SELECT lower(name), type FROM sqlite_master",
    # Only the schema that ours are created in. All its relations share one set of names.
    "postgresql": """
        SELECT c.relname, CASE WHEN c.relkind IN ('r', 'p', 'f') THEN 'table'
                               WHEN c.relkind IN ('v', 'm') THEN 'view'
                               WHEN c.relkind IN ('i', 'I') THEN 'index'
                               WHEN c.relkind = 'S' THEN 'sequence' ELSE 'type' END
        FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
        WHERE n.nspname = current_schema()""",
    "mysql": """
        SELECT IF(@@lower_case_table_names, lower(table_name), table_name),
               IF(table_type = 'VIEW', 'view', 'table')
        FROM information_schema.tables WHERE table_schema = database()
        UNION ALL
        SELECT DISTINCT lower(index_name), 'index'
        FROM information_schema.statistics WHERE table_schema = database()""",
}


@dataclass(frozen=True, order=True)
class Named:
    name: str
    kind: str  # table, view, index, ...

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


def read_names(connection: sa.Connection) -> set[Named]:
    rows = connection.exec_driver_sql(_CATALOGUES[connection.dialect.name])
    return {Named(name, kind) for name, kind in rows}


def read_columns(connection: sa.Connection, named: Named) -> frozenset[str]:
    """Those of a table or view. Anything else has none."""
    if named.kind not in ("table", "view"):
        return frozenset()
    nothing = sa.select(sa.text("*")).select_from(sa.table(named.name)).where(sa.false())
    with connection.execute(nothing) as result:
        return frozenset(result.keys())
