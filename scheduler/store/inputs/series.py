"""Prices, inflow and bus demand, read in a time that does not grow with their tables."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from scheduler.domain.calendar.times import FOREVER
from scheduler.domain.records.inputs import Span
from scheduler.domain.records.series import USABLE_MW, USABLE_PRICE, NamedRows, Rows, Usable
from scheduler.store.engine.bulk import insert_all
from scheduler.store.engine.sqltime import Instant, Respelt, UtcTime, instant
from scheduler.store.inputs.feeds import as_number
from scheduler.store.inputs.issues import issued_after_rivals, newest_issues
from scheduler.store.schema import tables

_DAY = timedelta(days=1)
_LONGEST_DAY = timedelta(hours=25)  # by a local clock


class SeriesTable:
    """A table with a value for each name and start, in which the newest issue wins."""

    def __init__(self, table: sa.Table, name: str, value: str, usable: Usable) -> None:
        self._table = table
        self._usable = usable
        self._name = table.c[name]
        self._value = table.c[value]
        self._start = Instant(table.c.interval_start)
        self._is_usable = self._value.between(usable.least, usable.most)
        moment = Instant(sa.bindparam("moment", type_=UtcTime()))
        starts = sa.select(Respelt(table.c.interval_start)).limit(1)
        starts = starts.where(table.c.fleet == sa.bindparam("fleet"))
        starts = starts.where(self._name == sa.bindparam("named"))
        starts = starts.with_hint(table, f"FORCE INDEX (ix_{table.name}_names)", "mysql")
        self._first_after = starts.where(self._start > moment).order_by(self._start)
        self._last_by = starts.where(self._start <= moment).order_by(self._start.desc())
        self._last_usable_by = self._last_by.where(self._is_usable)

    def write(self, connection: sa.Connection, fleet: str, values: NamedRows) -> int:
        """Issue the values that differ from the newest. Return how many."""
        if not (starts := [start for series in values.values() for start in series]):
            return 0
        newest = self.read(connection, fleet, Span(min(starts), max(starts)))
        rows = [
            {self._name.name: name, "interval_start": start, self._value.name: value}
            for name, series in values.items()
            for start, value in series.items()
            if newest.get(name, {}).get(start) != value
        ]
        issue = issued_after_rivals(connection, self._table, fleet, rows, self._name.name)
        insert_all(connection, self._table, ({"fleet": fleet, **row} for row in issue))
        return len(rows)

    def read(
        self, connection: sa.Connection, fleet: str, span: Span, name: str | None = None
    ) -> NamedRows:
        """The newest value for each start in `span`, both ends included."""
        c = self._table.c
        query = sa.select(self._name, Respelt(c.interval_start).label("start"), self._value)
        query = query.where(self._within(fleet, span))
        if name is not None:
            query = query.where(self._name == name)
        by_name: defaultdict[str, dict[datetime, float | None]] = defaultdict(dict)
        newest = newest_issues(connection, self._table, query, [self._name, self._start])
        for series, start, value, *_ in newest:
            by_name[str(series)][start] = as_number(value)
        return dict(by_name)

    def read_holding(
        self, connection: sa.Connection, fleet: str, span: Span, names: Collection[str]
    ) -> NamedRows:
        """All that rule 17 needs for `span`. A name that is not asked for comes with no rows."""
        if not self.has_rows(connection, fleet):
            return {}
        lately = self._within(fleet, Span(span.start - _DAY, span.end))
        named = connection.scalars(sa.select(self._name).where(lately).distinct())
        no_rows: dict[str, Rows] = {str(name): {} for name in named}
        return no_rows | {name: self._holding(connection, fleet, name, span) for name in names}

    def _holding(self, connection: sa.Connection, fleet: str, name: str, span: Span) -> Rows:
        """From the row in force as the span or the last day begins, to the first after the span."""
        of_name = {"fleet": fleet, "named": name}
        last = connection.scalar(self._first_after, of_name | {"moment": span.end})
        since = span.start
        if last is None:
            if (last := connection.scalar(self._last_by, of_name | {"moment": FOREVER})) is None:
                return {}
            since = min(since, last - _LONGEST_DAY)
        in_force = self.last_usable(connection, fleet, name, since)
        since = min(in_force, default=since - _DAY)
        return self.read(connection, fleet, Span(since, last), name).get(name, {})

    def last_usable(self, connection: sa.Connection, fleet: str, name: str, by: datetime) -> Rows:
        """The last usable row that starts by a time, if there is one."""
        of_name = {"fleet": fleet, "named": name}
        while start := connection.scalar(self._last_usable_by, of_name | {"moment": by}):
            rows = self.read(connection, fleet, Span(start, start), name).get(name, {})
            if self._usable.holds(rows.get(start)):
                return rows
            if start > by:  # a time before any that can be read
                break
            by = start - timedelta(milliseconds=1)
        return {}

    def has_rows(self, connection: sa.Connection, fleet: str) -> bool:
        query = sa.select(self._table.c.id).where(self._table.c.fleet == fleet)
        return connection.scalar(query.order_by(self._start.desc()).limit(1)) is not None

    def checksum(self, connection: sa.Connection, fleet: str, span: Span) -> tuple[int, ...]:
        """It changes with the rows in `span`, and is far quicker than reading them."""
        key = self._table.c.id
        thousandths = sa.case((self._is_usable, sa.func.round(self._value * 1000)), else_=-1)
        weighted: Any = sa.cast(thousandths, sa.BigInteger) * (key % 97 + 1)
        query = sa.select(sa.func.count(), sa.func.sum(key), sa.func.sum(weighted))
        sums = connection.execute(query.where(self._within(fleet, span))).one()
        return tuple(int(total or 0) for total in sums)

    def _within(self, fleet: str, span: Span) -> sa.ColumnElement[bool]:
        is_within = self._start.between(instant(span.start), instant(span.end))
        return (self._table.c.fleet == fleet) & is_within


PRICES = SeriesTable(tables.price_forecast, "name", "price", USABLE_PRICE)
INFLOW = SeriesTable(tables.inflow_forecast, "unit", "inflow_mw", USABLE_MW)
BUS_DEMAND = SeriesTable(tables.bus_forecast, "bus", "demand_mw", USABLE_MW)
