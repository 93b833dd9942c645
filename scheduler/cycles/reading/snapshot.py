"""Everything that one cycle reads."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from scheduler.cycles.reading.forecasts import ForecastSource
from scheduler.cycles.reading.future_issues import future_issue_notices
from scheduler.cycles.reading.history import read_history
from scheduler.domain.calendar.times import FOREVER
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.actions import Action
from scheduler.domain.records.inputs import Availability, Forecast, Inputs, Job, Span
from scheduler.domain.records.series import USABLE_MW, NamedRows
from scheduler.planning.state.initial_conditions import look_back
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.actions import read_holding
from scheduler.store.inputs.availability import read_availability, read_line_availability
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.inputs.series import BUS_DEMAND, INFLOW, PRICES
from scheduler.store.runs.schedules import Head, read_advice, read_head, read_planned_demand


@dataclass(frozen=True, eq=False)
class Snapshot:
    inputs: Inputs
    fleet_version: int
    head: Head
    inputs_digest: str | None  # None for a run that leaves the current advice as it is


@dataclass(frozen=True, eq=False)
class Watched:
    """The inputs whose change calls for a new plan before the next cycle."""

    forecast: Mapping[datetime, Forecast]
    availability: Sequence[Availability]  # of members, and then of lines
    prices: NamedRows
    inflow: NamedRows
    bus_checksum: Sequence[int]
    orders: Sequence[Action]

    @property
    def digest(self) -> str:
        forecast = sorted(
            (t.timestamp(), f.demand_mw, f.reserve_mw) for t, f in self.forecast.items()
        )
        limits = [
            (
                r.unit,
                r.starts_at.timestamp(),
                (r.ends_at or FOREVER).timestamp(),
                r.issue.timestamp(),
                r.min_mw,
                r.max_mw,
            )
            for r in self.availability
        ]
        series = [
            (name, sorted((t.timestamp(), value) for t, value in rows.items()))
            for table in (self.prices, self.inflow)
            for name, rows in sorted(table.items())
        ]
        orders = [(action.id, action.holds_until.timestamp()) for action in self.orders]
        state = (forecast, limits, *series, *self.bus_checksum, *orders)
        return hashlib.sha256(repr(state).encode()).hexdigest()


def read_watched(
    connection: Connection,
    settings: Settings,
    fleet: Fleet,
    source: ForecastSource,
    last_committed: datetime,
) -> Watched:
    forecast, _ = source.read(connection, last_committed, _last_watched(settings, last_committed))
    return _watched(connection, settings, fleet, forecast, last_committed)


def _last_watched(settings: Settings, last_committed: datetime) -> datetime:
    return last_committed + (settings.schedule.intervals - 1) * settings.schedule.interval


def _watched(
    connection: Connection,
    settings: Settings,
    fleet: Fleet,
    forecast: Mapping[datetime, Forecast],
    last_committed: datetime,
) -> Watched:
    """Over the horizon of the cycle that committed an interval, and what led up to it."""
    name = settings.fleet.name
    schedule = settings.schedule
    last = _last_watched(settings, last_committed)
    horizon = Span(last_committed, last + schedule.interval)
    lately = Span(last_committed - schedule.lead - look_back(fleet, schedule.interval), horizon.end)
    limits = read_availability(connection, name, lately)
    stores = [store.name for store in fleet.storage]
    return Watched(
        {start: row for start, row in forecast.items() if last_committed <= start <= last},
        limits + (read_line_availability(connection, name, lately) if fleet.network else []),
        PRICES.read_holding(connection, name, horizon, fleet.prices) if fleet.prices else {},
        INFLOW.read_holding(connection, name, horizon, stores) if stores else {},
        BUS_DEMAND.checksum(connection, name, Span(last_committed, last)) if fleet.network else (),
        read_holding(connection, name, lately),
    )


def read_snapshot(
    connection: Connection, settings: Settings, source: ForecastSource, job: Job
) -> Snapshot:
    name = settings.fleet.name
    interval = settings.schedule.interval
    start = job.start
    end = start + job.count * interval
    margin = settings.forecast.max_hole + interval
    head = read_head(connection, name)  # first, so that a later publication shows as a conflict
    version = load_fleet(connection, name, job.fleet_version)
    fleet = version.fleet
    watch_from = job.watch_from
    first, last = start - margin, end + margin
    if watch_from:
        first = min(first, watch_from)
        last = max(last, _last_watched(settings, watch_from))
    forecast, notices = source.read(connection, first, last)
    # Before the other inputs, so that whatever they miss shows as a change.
    watched = watch_from and _watched(connection, settings, fleet, forecast, watch_from)
    history = read_history(connection, settings, fleet, Span(start, end + interval), job.now)
    before = [c for c in history.commitments if c.start < start]
    planned = [*before[-1:], *history.commitments[len(before) :]]
    inputs = Inputs(
        fleet=fleet,
        forecast=forecast,
        history=history,
        advice=read_advice(
            connection,
            head.plan_run_id,
            settings.schedule.interval_minutes,
            with_starts=fleet.has_switchable_units,
            with_stores=bool(fleet.storage),
        ),
        planned_demand=read_planned_demand(connection, head.plan_run_id, planned),
        notices=[*notices, *future_issue_notices(connection, name, Span(start, end), history)],
        prices=PRICES.read_holding(connection, name, Span(start, end), fleet.prices),
        bus_demand=_read_bus_demand(connection, name, fleet, Span(start - margin, end + margin)),
    )
    return Snapshot(inputs, version.number, head, watched.digest if watched else None)


def _read_bus_demand(connection: Connection, name: str, fleet: Fleet, span: Span) -> NamedRows:
    """With the last usable row, however old, of a bus that has nothing else to go on."""
    if not BUS_DEMAND.has_rows(connection, name):
        return {}
    demand_mw = dict(BUS_DEMAND.read(connection, name, span))
    for bus in fleet.network.buses if fleet.network else []:
        rows = demand_mw.get(bus.name, {})
        is_in_file = bus.demand_share or bus.demand_mw is not None
        if is_in_file or any(map(USABLE_MW.holds, rows.values())):
            continue
        if last := BUS_DEMAND.last_usable(connection, name, bus.name, span.start):
            demand_mw[bus.name] = {**last, **rows}
    return demand_mw
