"""Record which units are on, since when, and their starts and stops.

Rows from before have no `online`. The views tell it from the setpoint, so none is rewritten. New
columns go at the end of a view, where PostgreSQL can add them under whatever users built on it.
MariaDB cannot roll a change of schema back, so each step is safe to repeat after an interruption.
"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import mysql

revision = "0003"
down_revision = "0002"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True).with_variant(mysql.DATETIME(fsp=6), "mysql")
ADVISED_ONLINE = "coalesce(a.online, a.setpoint_mw > 0) AS online"
VIEWS = {
    "committed_setpoint": """
        SELECT c.fleet, c.interval_start, c.unit, c.setpoint_mw, c.run_id, c.revision,
               c.limited_by, coalesce(c.online, coalesce(c.limited_by, '') <> 'outage') AS online
        FROM dispatch_commitment c
        WHERE NOT EXISTS (
            SELECT 1 FROM dispatch_commitment later
            WHERE later.fleet = c.fleet AND later.interval_start = c.interval_start
              AND later.revision > c.revision)""",
    "current_schedule": f"""
        SELECT fleet, interval_start, unit, setpoint_mw, run_id, TRUE AS committed, online
        FROM committed_setpoint
        UNION ALL
        SELECT f.fleet, a.interval_start, a.unit, a.setpoint_mw, a.run_id, FALSE, {ADVISED_ONLINE}
        FROM dispatch_fleet f JOIN dispatch_advice a ON a.run_id = f.plan_run_id""",
    "day_ahead_schedule": f"""
        SELECT d.fleet, d.day, a.interval_start, a.unit, a.setpoint_mw, a.run_id, {ADVISED_ONLINE}
        FROM dispatch_day_ahead d JOIN dispatch_advice a ON a.run_id = d.run_id""",
    "unit_event": """
        SELECT e.fleet, e.unit, e.interval_start, e.event, e.firm, e.run_id, e.committed
        FROM dispatch_unit_event e JOIN committed_setpoint c
          ON c.fleet = e.fleet AND c.interval_start = e.interval_start AND c.unit = e.unit
         AND c.run_id = e.run_id
        UNION ALL
        SELECT e.fleet, e.unit, e.interval_start, e.event, e.firm, e.run_id, e.committed
        FROM dispatch_fleet f JOIN dispatch_unit_event e ON e.run_id = f.plan_run_id
        WHERE NOT e.committed""",
}


def upgrade() -> None:
    for table, column in (
        ("dispatch_commitment", sa.Column("online", sa.Boolean)),
        ("dispatch_commitment", sa.Column("status_since", TIME)),
        ("dispatch_advice", sa.Column("online", sa.Boolean)),
    ):
        if column.name not in [own["name"] for own in sa.inspect(op.get_bind()).get_columns(table)]:
            op.add_column(table, column)
    op.create_table(
        "dispatch_unit_event",
        sa.Column("run_id", ID, sa.ForeignKey("dispatch_run.id"), primary_key=True),
        sa.Column("interval_start", TIME, primary_key=True),
        sa.Column("unit", sa.String(128), primary_key=True),
        sa.Column("fleet", sa.String(128), nullable=False),
        sa.Column("event", sa.String(32), nullable=False),
        sa.Column("firm", sa.Boolean, nullable=False),
        sa.Column("committed", sa.Boolean, nullable=False),
        if_not_exists=True,
        mysql_charset="utf8mb4",
        mysql_collate="utf8mb4_bin",
    )
    op.create_index(
        "ix_dispatch_unit_event",
        "dispatch_unit_event",
        ["fleet", "interval_start"],
        if_not_exists=True,
    )
    on_sqlite = op.get_bind().dialect.name == "sqlite"
    for name, query in VIEWS.items():
        if on_sqlite:
            op.execute(f"DROP VIEW IF EXISTS {name}")
        op.execute(f"CREATE {'' if on_sqlite else 'OR REPLACE'} VIEW {name} AS {query}")
