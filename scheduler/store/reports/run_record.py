"""All that is still stored of one run, as its page shows it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scheduler.domain.records.events import UnitEvent
from scheduler.domain.records.inputs import Notice
from scheduler.domain.records.runs import (
    InitialLevel,
    IntervalPrice,
    IntervalResult,
    RecordedCondition,
    RecordedViolation,
    RunSummary,
)
from scheduler.store.reports.overview import Interval, PriceRange
from scheduler.store.runs.run_rows import RunRows
from scheduler.store.schema import tables

LARGEST_ID = 2**63 - 1
_run = tables.run.c


@dataclass(frozen=True)
class RunRecord:
    summary: RunSummary
    withdrawn_intervals: int
    intervals: Sequence[Interval]  # without statuses, limits and lines
    events: Sequence[UnitEvent]
    notices: Sequence[Notice]
    origins: Sequence[RecordedCondition]
    store_origins: Sequence[InitialLevel]
    has_problem: bool  # whether it can be exported as a case

    @property
    def is_pruned(self) -> bool:
        """Whether it has lost intervals, so that those left no longer add up to its cost."""
        left = sum(interval.result.cost for interval in self.intervals)
        return self.summary.cost is not None and not math.isclose(left, self.summary.cost)


def read_run_record(connection: sa.Connection, fleet: str, run_id: int) -> RunRecord | None:
    withdrawn = sa.select(_run.withdrawn_intervals).filter_by(fleet=fleet, id=run_id)
    if (found := connection.execute(withdrawn).first()) is None:
        return None
    rows, c = RunRows(connection, fleet, run_id), tables.unit_event.c
    events = sa.select(c.interval_start, c.unit, c.event, c.firm).filter_by(run_id=run_id)
    problem = sa.select(tables.problem.c.run_id).filter_by(run_id=run_id)
    return RunRecord(
        summary=rows.run,
        withdrawn_intervals=found.withdrawn_intervals or 0,
        intervals=_read_intervals(rows),
        events=[UnitEvent(*row) for row in connection.execute(events.order_by(c.interval_start))],
        notices=rows.records(Notice),
        origins=rows.records(RecordedCondition),
        store_origins=rows.records(InitialLevel),
        has_problem=connection.scalar(problem) is not None,
    )


def runs_around(
    connection: sa.Connection, fleet: str, run_id: int
) -> tuple[int | None, int | None]:
    """The fleet's last run before an id, and its first after."""
    own = sa.select(_run.id).filter_by(fleet=fleet).limit(1)
    return (
        connection.scalar(own.where(_run.id < run_id).order_by(_run.id.desc())),
        connection.scalar(own.where(_run.id > run_id).order_by(_run.id)),
    )


def _by_start(records: Iterable[Any]) -> defaultdict[datetime, list[Any]]:
    found = defaultdict(list)
    for record in records:
        found[record.interval_start].append(record)
    return found


def _read_intervals(rows: RunRows) -> list[Interval]:
    bus = tables.bus_price.c
    extremes = sa.select(bus.interval_start, sa.func.min(bus.price), sa.func.max(bus.price))
    extremes = extremes.filter_by(run_id=rows.id).group_by(bus.interval_start)
    ranges = {row.interval_start: PriceRange(*row) for row in rows.connection.execute(extremes)}
    schedule, prices = _by_start(rows.whole()), _by_start(rows.records(IntervalPrice))
    violations = _by_start(rows.records(RecordedViolation))
    return [
        Interval(
            committed=own[0].committed,
            end=start + rows.run.interval,
            setpoints_mw={row.unit: row.setpoint_mw for row in own},
            limited_by={},
            result=result,
            violations=violations[start],
            statuses={},
            stored_mwh={row.unit: row.stored_mwh for row in own if row.stored_mwh is not None},
            prices=prices[start],
            binding_lines=(),
            bus_prices=ranges.get(start),
        )
        for result in rows.records(IntervalResult)
        if (own := schedule[start := result.interval_start])
    ]
