"""Record what operators do, the commitments that they withdraw, and each run's problem.

MariaDB cannot roll a change of schema back, so each step is safe to repeat after an interruption.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import mysql

revision = "0005"
down_revision = "0004"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NAME = sa.String(128)
TIME = sa.DateTime(timezone=True).with_variant(mysql.DATETIME(fsp=6), "mysql")
OPTIONS: dict[str, Any] = {
    "if_not_exists": True,
    "mysql_charset": "utf8mb4",
    "mysql_collate": "utf8mb4_bin",
}
ADDED: dict[str, dict[str, Any]] = {
    "dispatch_commitment": {"withdrawn_by": ID},
    "dispatch_run": {"withdrawn_intervals": sa.Integer, "last_action_id": ID},
}
# A withdrawal marks every revision so far, so a later one is never withdrawn under an earlier.
COMMITTED_SETPOINT = """
    SELECT c.fleet, c.interval_start, c.unit, c.setpoint_mw, c.run_id, c.revision,
           c.limited_by, coalesce(c.online, coalesce(c.limited_by, '') <> 'outage') AS online,
           c.stored_mwh, c.limiting_line
    FROM dispatch_commitment c
    WHERE c.withdrawn_by IS NULL AND NOT EXISTS (
        SELECT 1 FROM dispatch_commitment later
        WHERE later.fleet = c.fleet AND later.interval_start = c.interval_start
          AND later.revision > c.revision)"""


def upgrade() -> None:
    for table, columns in ADDED.items():
        present = [column["name"] for column in sa.inspect(op.get_bind()).get_columns(table)]
        for name in [name for name in columns if name not in present]:
            op.add_column(table, sa.Column(name, columns[name]))
    _create_actions()
    op.create_table(
        "dispatch_problem",
        sa.Column("run_id", ID, sa.ForeignKey("dispatch_run.id"), primary_key=True),
        sa.Column(
            "content", sa.LargeBinary().with_variant(mysql.LONGBLOB(), "mysql"), nullable=False
        ),
        **OPTIONS,
    )
    if on_sqlite := op.get_bind().dialect.name == "sqlite":
        op.execute("DROP VIEW committed_setpoint")
    replacing = "" if on_sqlite else "OR REPLACE"
    op.execute(f"CREATE {replacing} VIEW committed_setpoint AS {COMMITTED_SETPOINT}")


def _create_actions() -> None:
    op.create_table(
        "operator_action",
        sa.Column("id", ID, primary_key=True, autoincrement=True),
        sa.Column("fleet", NAME, nullable=False),
        sa.Column("action", sa.String(32), nullable=False),
        sa.Column("actor", NAME, nullable=False),
        sa.Column("acted_at", TIME, nullable=False),
        sa.Column("reason", sa.Text),
        sa.Column("unit", NAME),
        sa.Column("line", NAME),
        sa.Column("mw", sa.Double),
        sa.Column("starts_at", TIME),
        sa.Column("ends_at", TIME),
        sa.Column("holds_until", TIME),
        sa.Column("lifted_by", ID),
        **OPTIONS,
    )
    for suffix, column in (("", "id"), ("_holding", "holds_until")):
        name = f"ix_operator_action{suffix}"
        op.create_index(name, "operator_action", ["fleet", column], if_not_exists=True)
