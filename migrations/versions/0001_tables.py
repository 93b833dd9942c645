"""Create the tables and views.

MariaDB cannot roll a CREATE back, so each step is safe to repeat after an interruption.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import mysql

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NAME = sa.String(128)
WORD = sa.String(32)
TIME = sa.DateTime(timezone=True).with_variant(mysql.DATETIME(fsp=6), "mysql")
BLOB = sa.LargeBinary().with_variant(mysql.LONGBLOB(), "mysql")
NOW = {
    "sqlite": "(strftime('%Y-%m-%d %H:%M:%f', 'now'))",
    "postgresql": "statement_timestamp()",
    "mysql": "(utc_timestamp(6))",
}
VIEWS = {
    "committed_setpoint": """
        SELECT c.fleet, c.interval_start, c.unit, c.setpoint_mw, c.run_id, c.revision,
               c.limited_by
        FROM dispatch_commitment c
        WHERE NOT EXISTS (
            SELECT 1 FROM dispatch_commitment later
            WHERE later.fleet = c.fleet AND later.interval_start = c.interval_start
              AND later.revision > c.revision)""",
    "current_schedule": """
        SELECT fleet, interval_start, unit, setpoint_mw, run_id, TRUE AS committed
        FROM committed_setpoint
        UNION ALL
        SELECT f.fleet, a.interval_start, a.unit, a.setpoint_mw, a.run_id, FALSE
        FROM dispatch_fleet f JOIN dispatch_advice a ON a.run_id = f.plan_run_id""",
    "day_ahead_schedule": """
        SELECT d.fleet, d.day, a.interval_start, a.unit, a.setpoint_mw, a.run_id
        FROM dispatch_day_ahead d JOIN dispatch_advice a ON a.run_id = d.run_id""",
}


def upgrade() -> None:
    _create_inputs()
    _create_fleets()
    _create_runs()
    _create_schedules()
    replace = "" if _dialect() == "sqlite" else "OR REPLACE"
    for name, query in VIEWS.items():
        op.execute(f"CREATE {replace} VIEW {name} AS {query}")


def _dialect() -> str:
    return op.get_bind().dialect.name


def _key(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=name == "id")


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _stamped(name: str) -> sa.Column[Any]:
    return sa.Column(name, TIME, nullable=False, server_default=sa.text(NOW[_dialect()]))


def _run_id(*, key: bool = False) -> sa.Column[Any]:
    return sa.Column(
        "run_id", ID, sa.ForeignKey("dispatch_run.id"), nullable=False, primary_key=key
    )


def _table(name: str, *parts: Any) -> None:
    op.create_table(
        name, *parts, if_not_exists=True, mysql_charset="utf8mb4", mysql_collate="utf8mb4_bin"
    )


def _index(table: str, *columns: Any) -> None:
    op.create_index(f"ix_{table}", table, list(columns), if_not_exists=True)


def _input_table(name: str, searched_by: str, *columns: sa.Column[Any]) -> None:
    """A table that other systems write.

    SQLite stores any text as a time. So there, a check refuses what it cannot read as one,
    and the index is on the instant and not on its spelling.
    """
    on_sqlite = _dialect() == "sqlite"
    checks = [
        sa.CheckConstraint(
            f"{c.name} IS NULL OR (typeof({c.name}) = 'text' AND julianday({c.name}) IS NOT NULL)",
            name=f"{c.name}_is_iso_8601",
        )
        for c in columns
        if on_sqlite and isinstance(c.type, sa.DateTime)
    ]
    _table(name, _key("id", ID), _required("fleet", NAME), *columns, *checks)
    _index(name, "fleet", sa.text(f"julianday({searched_by})") if on_sqlite else searched_by)


def _create_inputs() -> None:
    _input_table(
        "demand_forecast",
        "interval_start",
        _required("interval_start", TIME),
        sa.Column("demand_mw", sa.Double),
        sa.Column("reserve_mw", sa.Double),
        _stamped("issued_at"),
    )
    _input_table(
        "unit_availability",
        "ends_at",
        _required("unit", NAME),
        _required("starts_at", TIME),
        sa.Column("ends_at", TIME),
        sa.Column("min_mw", sa.Double),
        sa.Column("max_mw", sa.Double),
        _stamped("issued_at"),
    )
    _input_table(
        "unit_telemetry",
        "measured_at",
        _required("unit", NAME),
        _required("measured_at", TIME),
        sa.Column("output_mw", sa.Double),
    )


def _create_fleets() -> None:
    _table(
        "dispatch_fleet",
        _key("fleet", NAME),
        sa.Column("last_run_id", ID),
        sa.Column("plan_run_id", ID),
        sa.Column("inputs_digest", sa.String(64)),
        sa.Column("lease_holder", sa.String(255)),
        sa.Column("lease_token", WORD),
        sa.Column("lease_expires_at", TIME),
    )
    _table(
        "dispatch_fleet_version",
        _key("fleet", NAME),
        _key("version", sa.Integer),
        _required("definition", sa.Text().with_variant(mysql.LONGTEXT(), "mysql")),
        _stamped("loaded_at"),
    )
    _table(
        "dispatch_q_table",
        _key("fleet", NAME),
        _key("digest", sa.String(64)),
        _key("part", sa.Integer),
        _required("content", BLOB),
        _stamped("trained_at"),
    )


def _create_runs() -> None:
    _table(
        "dispatch_run",
        _key("id", ID),
        _required("fleet", NAME),
        _required("kind", WORD),
        _required("started_at", TIME),
        _stamped("published_at"),
        _required("status", WORD),
        _required("method", WORD),
        _required("horizon_start", TIME),
        _required("interval_minutes", sa.Integer),
        _required("committed_intervals", sa.Integer),
        _required("missed_intervals", sa.Integer),
        *(sa.Column(name, sa.Double) for name in ("cost", "lower_bound", "gap", "solve_seconds")),
        sa.Column("stop_reason", WORD),
        sa.Column("fallback", WORD),
        sa.Column("ramp_source", WORD),
        sa.Column("fleet_version", sa.Integer),
        sa.Column("seed", sa.BigInteger),
        sa.Column("error", sa.Text),
    )
    _index("dispatch_run", "fleet", "id")
    _table(
        "interval_result",
        _run_id(key=True),
        _key("interval_start", TIME),
        *(_required(name, sa.Double) for name in ("demand_mw", "reserve_mw", "loss_mw", "cost")),
        sa.Column("price", sa.Double),
        *(_required(name, sa.Double) for name in ("shortfall_mw", "surplus_mw", "held_reserve_mw")),
        _required("demand_source", WORD),
    )
    _table(
        "dispatch_violation",
        _key("id", ID),
        _run_id(),
        _required("interval_start", TIME),
        sa.Column("unit", NAME),
        _required("kind", WORD),
        _required("amount_mw", sa.Double),
    )
    _index("dispatch_violation", "run_id")
    _table(
        "dispatch_notice",
        _key("id", ID),
        _run_id(),
        sa.Column("interval_start", TIME),
        sa.Column("unit", NAME),
        _required("kind", WORD),
        _required("message", sa.Text),
    )
    _index("dispatch_notice", "run_id")
    _table(
        "dispatch_ramp_origin",
        _run_id(key=True),
        _key("unit", NAME),
        _required("source", WORD),
        sa.Column("output_mw", sa.Double),
    )
    _table("dispatch_warm_start", _run_id(key=True), _required("content", BLOB))


def _create_schedules() -> None:
    _table(
        "dispatch_commitment",
        _key("fleet", NAME),
        _key("interval_start", TIME),
        _key("revision", sa.Integer),
        _key("unit", NAME),
        _required("setpoint_mw", sa.Double),
        sa.Column("limited_by", WORD),
        _run_id(),
    )
    _table(
        "dispatch_advice",
        _run_id(key=True),
        _key("interval_start", TIME),
        _key("unit", NAME),
        _required("setpoint_mw", sa.Double),
    )
    _table("dispatch_day_ahead", _key("fleet", NAME), _key("day", sa.Date), _run_id())
