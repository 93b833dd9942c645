"""Add prices, inflow, stored energy, cost by part, and the network's inputs and results.

Rows from before have NULL in the new columns, which go at the end of a view as in 0003.
MariaDB cannot roll a change of schema back, so each step is safe to repeat after an interruption.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import mysql

revision = "0004"
down_revision = "0003"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NAME = sa.String(128)
WORD = sa.String(32)
TIME = sa.DateTime(timezone=True).with_variant(mysql.DATETIME(fsp=6), "mysql")
NOW = {
    "sqlite": "(strftime('%Y-%m-%d %H:%M:%f', 'now'))",
    "postgresql": "statement_timestamp()",
    "mysql": "(utc_timestamp(6))",
}
# The store repeats these conditions word for word, or the index would not be used.
IS_OPEN = {
    "sqlite": "(ends_at IS NULL OR julianday(ends_at) >= julianday('2201-01-01'))",
    "postgresql": "(ends_at IS NULL OR ends_at >= '2201-01-01 00:00:00+00')",
    "mysql": (
        "(ends_at IS NULL OR ends_at >= '2201-01-01 00:00:00' "
        "OR month(ends_at) = 0 OR dayofmonth(ends_at) = 0)"
    ),
}
SERIES = {  # the column of the name, and of the value
    "price_forecast": ("name", "price"),
    "inflow_forecast": ("unit", "inflow_mw"),
    "bus_demand_forecast": ("bus", "demand_mw"),
}
COSTS = ("fuel_cost", "start_cost", "upkeep_cost", "co2_cost", "trade_cost")
ADDED: dict[str, dict[str, Any]] = {
    "unit_telemetry": {"stored_mwh": sa.Double},
    "dispatch_commitment": {"stored_mwh": sa.Double, "limiting_line": NAME},
    "dispatch_advice": {"stored_mwh": sa.Double},
    "interval_result": dict.fromkeys((*COSTS, "co2_t", "curtailed_mw"), sa.Double),
}
ADVISED = "coalesce(a.online, a.setpoint_mw > 0) AS online, a.stored_mwh"
VIEWS = {
    "committed_setpoint": """
        SELECT c.fleet, c.interval_start, c.unit, c.setpoint_mw, c.run_id, c.revision,
               c.limited_by, coalesce(c.online, coalesce(c.limited_by, '') <> 'outage') AS online,
               c.stored_mwh, c.limiting_line
        FROM dispatch_commitment c
        WHERE NOT EXISTS (
            SELECT 1 FROM dispatch_commitment later
            WHERE later.fleet = c.fleet AND later.interval_start = c.interval_start
              AND later.revision > c.revision)""",
    "current_schedule": f"""
        SELECT fleet, interval_start, unit, setpoint_mw, run_id, TRUE AS committed, online,
               stored_mwh
        FROM committed_setpoint
        UNION ALL
        SELECT f.fleet, a.interval_start, a.unit, a.setpoint_mw, a.run_id, FALSE, {ADVISED}
        FROM dispatch_fleet f JOIN dispatch_advice a ON a.run_id = f.plan_run_id""",
    "day_ahead_schedule": f"""
        SELECT d.fleet, d.day, a.interval_start, a.unit, a.setpoint_mw, a.run_id, {ADVISED}
        FROM dispatch_day_ahead d JOIN dispatch_advice a ON a.run_id = d.run_id""",
}


def upgrade() -> None:
    for table, columns in ADDED.items():
        for column in [name for name in columns if name not in _columns(table)]:
            op.add_column(table, sa.Column(column, columns[column]))
    _create_series()
    _create_line_availability()
    _create_results()
    on_sqlite = _dialect() == "sqlite"
    if on_sqlite:  # its triggers name every column
        _accept_offsets("unit_telemetry", ["measured_at"])
    for name, query in VIEWS.items():
        if on_sqlite:
            op.execute(f"DROP VIEW IF EXISTS {name}")
        op.execute(f"CREATE {'' if on_sqlite else 'OR REPLACE'} VIEW {name} AS {query}")


def _dialect() -> str:
    return op.get_bind().dialect.name


def _columns(table: str) -> list[str]:
    return [column["name"] for column in sa.inspect(op.get_bind()).get_columns(table)]


def _key(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=name == "id")


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _table(name: str, *parts: Any) -> None:
    op.create_table(
        name, *parts, if_not_exists=True, mysql_charset="utf8mb4", mysql_collate="utf8mb4_bin"
    )


def _index(table: str, suffix: str, *columns: str, where: str = "") -> None:
    listed = ", ".join(("fleet", *columns))
    op.get_bind().exec_driver_sql(
        f"CREATE INDEX IF NOT EXISTS ix_{table}{suffix} ON {table} ({listed}) {where}"
    )


def _instant(column: str) -> str:
    """SQLite stores any text as a time, so an index there is on the instant, not the spelling."""
    return f"julianday({column})" if _dialect() == "sqlite" else column


def _input_table(name: str, *own: sa.Column[Any]) -> None:
    """A table that other systems write."""
    now = sa.text(NOW[_dialect()])
    columns = [*own, sa.Column("issued_at", TIME, nullable=False, server_default=now)]
    on_sqlite = _dialect() == "sqlite"
    times = [c.name for c in columns if on_sqlite and isinstance(c.type, sa.DateTime)]
    checks = [
        sa.CheckConstraint(
            f"{time} IS NULL OR (typeof({time}) = 'text' AND julianday({time}) IS NOT NULL)",
            name=f"{time}_is_iso_8601",
        )
        for time in times
    ]
    _table(name, _key("id", ID), _required("fleet", NAME), *columns, *checks)
    if on_sqlite:
        _accept_offsets(name, times)


def _create_series() -> None:
    for table, (name, value) in SERIES.items():
        start = _required("interval_start", TIME)
        _input_table(table, _required(name, NAME), start, sa.Column(value, sa.Double))
        _index(table, "", _instant("interval_start"))
        _index(table, "_names", name, _instant("interval_start"))


def _create_line_availability() -> None:
    """It is indexed as `unit_availability` is, for which see 0002."""
    table = "line_availability"
    _input_table(
        table,
        _required("line", NAME),
        _required("starts_at", TIME),
        sa.Column("ends_at", TIME),
        sa.Column("max_mw", sa.Double),
    )
    _index(table, "", _instant("ends_at"))
    _index(table, "_starts", _instant("starts_at"))
    order, is_open = ("line", _instant("issued_at"), _instant("starts_at")), IS_OPEN[_dialect()]
    if _dialect() == "mysql":
        op.get_bind().exec_driver_sql(
            f"ALTER TABLE {table} ADD COLUMN IF NOT EXISTS open_max_mw "
            f"BOOLEAN AS ({is_open}) VIRTUAL INVISIBLE"
        )
        _index(table, "_max_mw", "open_max_mw", *order)
    else:
        _index(table, "_max_mw", *order, where=f"WHERE {is_open}")


def _of_a_run(name: str, *columns: sa.Column[Any]) -> None:
    run_id = sa.Column("run_id", ID, sa.ForeignKey("dispatch_run.id"), primary_key=True)
    _table(name, run_id, *columns)


def _create_results() -> None:
    _of_a_run(
        "interval_price",
        _key("interval_start", TIME),
        _key("name", NAME),
        _required("price", sa.Double),
        _required("source", WORD),
        sa.Column("given_for", TIME),
    )
    _of_a_run(
        "dispatch_store_origin",
        _key("unit", NAME),
        _required("fleet", NAME),
        _required("source", WORD),
        _required("stored_mwh", sa.Double),
        _required("known_at", TIME),
        _required("known_mwh", sa.Double),
        sa.Column("aim_mwh", sa.Double),
    )
    _index("dispatch_store_origin", "", "unit", "run_id")
    _of_a_run(
        "line_flow",
        _key("interval_start", TIME),
        _key("line", NAME),
        _required("flow_mw", sa.Double),
        sa.Column("max_mw", sa.Double),
        sa.Column("shadow_price", sa.Double),
    )
    _of_a_run(
        "bus_price", _key("interval_start", TIME), _key("bus", NAME), sa.Column("price", sa.Double)
    )


def _accept_offsets(table: str, times: list[str]) -> None:
    """SQLite reads +01:00, but not +0100 or +01. Such a row is written again with the colon."""
    digits = "[0-9][0-9]"

    def respelt(column: str) -> str:
        text = f"NEW.{column}"
        return (
            f"CASE WHEN {text} GLOB '*:{digits}*[-+]{digits}' THEN {text} || ':00' "
            f"WHEN {text} GLOB '*:{digits}*[-+]{digits}{digits}' "
            f"THEN substr({text}, 1, length({text}) - 2) || ':' || substr({text}, -2) "
            f"ELSE {text} END"
        )

    columns = [column for column in _columns(table) if column != "id"]
    values = ", ".join(respelt(c) if c in times else f'NEW."{c}"' for c in columns)
    names = ", ".join(f'"{column}"' for column in columns)
    needed = " OR ".join(f"{respelt(column)} IS NOT NEW.{column}" for column in times)
    for event, statement in {
        "insert": f"INSERT INTO {table} (id, {names}) VALUES (nullif(NEW.id, -1), {values})",
        "update": f"UPDATE {table} SET ({names}) = ({values}) WHERE id = OLD.id",
    }.items():
        trigger = f"{table}_offsets_on_{event}"
        op.get_bind().exec_driver_sql(f"DROP TRIGGER IF EXISTS {trigger}")
        op.get_bind().exec_driver_sql(
            f"CREATE TRIGGER {trigger} BEFORE {event} ON {table} "
            f"WHEN {needed} BEGIN {statement}; SELECT RAISE(IGNORE); END"
        )
