"""Parts of queries that several readers share."""

from dataclasses import fields
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scheduler.store.schema import tables

AnyRow = sa.Row[*tuple[Any, ...]]
AnySelect = sa.Select[*tuple[Any, ...]]
STANDS = tables.commitment.c.withdrawn_by.is_(None)  # a commitment that was not withdrawn


def select_fields(record: Any, table: sa.Table) -> AnySelect:
    """The columns named as a dataclass's fields are, in their order."""
    return sa.select(*(table.c[field.name] for field in fields(record)))


def starts_within(
    table: sa.FromClause, start: datetime | None, end: datetime | None
) -> list[sa.ColumnElement[bool]]:
    """Conditions for an interval to start at or after `start` and before `end`, if given."""
    column = table.c.interval_start
    return ([column >= start] if start else []) + ([column < end] if end else [])
