"""Keep the reading that each ramp started from, index open-ended limits, and accept more offsets.

MariaDB cannot roll a change of schema back, so each step is safe to repeat after an interruption.
"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import mysql

revision = "0002"
down_revision = "0001"

TIME = sa.DateTime(timezone=True).with_variant(mysql.DATETIME(fsp=6), "mysql")
# The store repeats these conditions word for word, or the indexes would not be used.
IS_OPEN = {
    "sqlite": "(ends_at IS NULL OR julianday(ends_at) >= julianday('2201-01-01'))",
    "postgresql": "(ends_at IS NULL OR ends_at >= '2201-01-01 00:00:00+00')",
    "mysql": (
        "(ends_at IS NULL OR ends_at >= '2201-01-01 00:00:00' "
        "OR month(ends_at) = 0 OR dayofmonth(ends_at) = 0)"
    ),
}
LIMITS = {"min_mw": "max_mw", "max_mw": "min_mw"}  # each, and the other
INPUT_TIMES = {
    "demand_forecast": ("interval_start", "issued_at"),
    "unit_availability": ("starts_at", "ends_at", "issued_at"),
    "unit_telemetry": ("measured_at",),
}


def upgrade() -> None:
    dialect = op.get_bind().dialect.name
    for column in (sa.Column("measured_at", TIME), sa.Column("measured_mw", sa.Double)):
        if column.name not in _columns("dispatch_ramp_origin"):
            op.add_column("dispatch_ramp_origin", column)
    _index_open_limits(dialect)
    if dialect == "sqlite":
        for table, times in INPUT_TIMES.items():
            _accept_offsets(table, times)


def _columns(table: str) -> list[str]:
    return [column["name"] for column in sa.inspect(op.get_bind()).get_columns(table)]


def _index_open_limits(dialect: str) -> None:
    """Find each unit's newest open-ended limit at once, however many it has replaced.

    MariaDB has no partial index. An invisible column stands in, which no writer need know of.
    """
    time, number = ("julianday({})", "nullif({}, '')") if dialect == "sqlite" else ("{}", "{}")
    create, starts = "CREATE INDEX IF NOT EXISTS ix_unit_availability", time.format("starts_at")
    op.execute(f"{create}_starts ON unit_availability (fleet, {starts})")
    for limit, other in LIMITS.items():
        gives = f"({number.format(limit)} IS NOT NULL OR {number.format(other)} IS NULL)"
        condition = f"{IS_OPEN[dialect]} AND {gives}"
        order = f"unit, {time.format('issued_at')}, {starts}"
        if dialect == "mysql":
            op.execute(
                f"ALTER TABLE unit_availability ADD COLUMN IF NOT EXISTS open_{limit} "
                f"BOOLEAN AS ({condition}) VIRTUAL INVISIBLE"
            )
            op.execute(f"{create}_{limit} ON unit_availability (fleet, open_{limit}, {order})")
        else:
            op.execute(f"{create}_{limit} ON unit_availability (fleet, {order}) WHERE {condition}")


def _accept_offsets(table: str, times: tuple[str, ...]) -> None:
    """SQLite reads +01:00, but not +0100 or +01. Such a row is written again with the colon.

    Triggers leave the table, its indexes and whatever users have added to it as they are.
    """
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
        op.get_bind().exec_driver_sql(
            f"CREATE TRIGGER {table}_offsets_on_{event} BEFORE {event} ON {table} "
            f"WHEN {needed} BEGIN {statement}; SELECT RAISE(IGNORE); END"
        )
