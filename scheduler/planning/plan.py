"""Putting demand, prices, limits and origins together into one problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from scheduler.domain.calendar.times import iso
from scheduler.domain.records.events import UnitStatus
from scheduler.domain.records.inputs import (
    Commitment,
    Inputs,
    Job,
    Notice,
    RunKind,
    Setpoints,
    Span,
)
from scheduler.domain.records.runs import IntervalPrice
from scheduler.planning.inputs.availability import Available, AvailableRange
from scheduler.planning.inputs.buses import BusForecast
from scheduler.planning.inputs.demand import (
    Demand,
    DemandSource,
    NoForecastError,
    demand_notices,
    forecast_demand,
)
from scheduler.planning.inputs.lines import derated_mw
from scheduler.planning.inputs.prices import plan_prices
from scheduler.planning.inputs.readings import telemetry_notices
from scheduler.planning.inputs.unknown import unknown_names
from scheduler.planning.members.pins import pinned_mw, without_beaten_minimums
from scheduler.planning.members.starts import Starts, settle_starts
from scheduler.planning.members.storage import Horizon, Stores, plan_stores, unknown_inflow
from scheduler.planning.revision.commitments import final_outputs
from scheduler.planning.state.initial_conditions import (
    InitialCondition,
    InitialConditions,
    day_ahead_conditions,
    outages_since,
)
from scheduler.planning.state.levels import counted_since
from scheduler.planning.state.trips import with_trips
from scheduler.planning.warm_start import advised, warm_start
from scheduler.settings import Settings
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.network import Grid
from solvers.problem.solution import WarmStart
from solvers.problem.trade import Trade

_STAND_INS = (DemandSource.ADVICE, DemandSource.HELD)


@dataclass(frozen=True, eq=False)
class Plan:
    problem: Problem
    demand: Sequence[Demand]
    origins: Sequence[InitialCondition]
    notices: Sequence[Notice]
    warm_start: WarmStart | None
    missed_intervals: int
    statuses_before: Sequence[UnitStatus | None]
    switching: Starts | None  # None unless a unit is switchable
    stores: Stores | None
    prices: Sequence[IntervalPrice]
    is_out: Bools  # (T, M)
    following: Commitment | None  # the one that stays, if all of the plan is to be committed
    uses_stand_ins: bool  # for the demand in all, or at a bus

    @property
    def starts(self) -> list[datetime]:
        return [demand.start for demand in self.demand]

    @property
    def has_no_forecast(self) -> bool:
        """Whether there is no forecast, so that `warm_start` is the schedule to keep to."""
        return self.demand[0].source in _STAND_INS


@dataclass(frozen=True, eq=False)
class _Load:
    demand: Sequence[Demand]
    bus_mw: Floats | None  # (T, B)
    earlier: Sequence[Setpoints]
    notices: Sequence[Notice]
    uses_stand_ins: bool


def make_plan(inputs: Inputs, settings: Settings, job: Job) -> Plan:
    fleet, interval, start = inputs.fleet, settings.schedule.interval, job.start
    load = _load(inputs, settings, job)
    intervals = [Span(each.start, each.start + interval) for each in load.demand]
    starts, end, count = [span.start for span in intervals], intervals[-1].end, len(intervals)
    history, of_trips = with_trips(fleet, inputs.history, job.now, settings.telemetry.start_grace)
    inputs, units = replace(inputs, history=history), slice(len(fleet.units))
    since = outages_since(fleet, history.commitments, start, interval)
    since = min(since, counted_since(fleet, history, start))
    available = Available(history.availability, fleet, Span(since, end + interval))
    limits = available.limits(start - interval, interval, count + 2)  # one more on each side
    notices = [*load.notices, *available.notices]
    if job.kind == RunKind.DAY_AHEAD:
        origins = day_ahead_conditions(inputs, start - interval, limits.max_mw[0, units] == 0)
    else:
        walk = InitialConditions(fleet, history, available, intervals[0], job.now)
        origins = walk.find(settings.telemetry.tolerance_mw)
        notices += telemetry_notices(fleet, history) + of_trips
    if missed := _missed_intervals(inputs, job, interval):
        message = f"{missed} intervals before {iso(start)} were never committed"
        notices.append(Notice("missed_intervals", message, start))
    switching, pins_mw = None, pinned_mw(fleet, history, intervals, job.now)
    if fleet.has_switchable_units:
        switching = settle_starts(inputs, job, [*starts, end], origins, available, pins_mw <= 0)
        notices += switching.notices
    max_mw = _caps_mw(inputs, start, origins, limits)[1:-1]
    of_stores = slice(units.stop, units.stop + len(fleet.storage))
    after = next((c for c in history.commitments if c.start == end), None)
    stores = None
    if fleet.storage:
        horizon = Horizon(intervals, is_held=load.demand[0].source == DemandSource.HELD)
        caps_mw = max_mw[:, of_stores]
        stores = plan_stores(inputs, job, horizon, available, caps_mw, settings.telemetry)
        notices += stores.notices
    prices = plan_prices(inputs, intervals)
    grid, of_lines = _grid(inputs, intervals, load)
    notices += [*unknown_inflow(inputs), *prices.notices, *of_lines]
    following = after if count == job.commits else None
    problem = Problem.of(
        fleet.generators,
        [each.demand_mw for each in load.demand],
        losses=fleet.loss_formula,
        interval_hours=settings.schedule.interval_minutes / 60,
        reserve_mw=[each.reserve_mw for each in load.demand],
        must_run_mw=np.maximum(limits.min_mw[1:-1, units], fleet.must_run_mw(count)),
        max_mw=np.minimum(max_mw[:, units], fleet.available_mw(count)),
        initial_mw=np.array([origin.output_mw for origin in origins], dtype=np.float64),
        initially_out=[origin.was_out for origin in origins],
        first_rise_mw=[origin.rise_mw for origin in origins],
        first_fall_mw=[origin.fall_mw for origin in origins],
        final_mw=final_outputs(fleet, following, limits.max_mw[-1, units] == 0),
        commits=max(job.commits, 1),
        statuses=switching.statuses if switching else None,
        reserve_within_ramp=fleet.reserve_within_ramp,
        prices=prices.by_name,
        storage=stores.posed(stores.told_mw) if stores else None,
        trade=Trade.of(fleet.market_ties, count, max_mw=max_mw[:, of_stores.stop :]),
        grid=grid,
        min_online=fleet.min_online,
        reserve_covers_largest=fleet.reserve_covers_largest,
        pinned_mw=pins_mw,
    )
    return Plan(
        problem=without_beaten_minimums(problem, history, max(start, job.now)),
        demand=load.demand,
        origins=origins,
        notices=notices,
        warm_start=warm_start(inputs, load.earlier[:count], starts),
        missed_intervals=missed,
        statuses_before=_statuses_before(inputs, start, origins),
        switching=switching,
        stores=stores,
        prices=prices.used,
        is_out=np.hstack([problem.out, limits.max_mw[1:-1, units.stop :] == 0]),
        following=following,
        uses_stand_ins=load.uses_stand_ins,
    )


def _last_before(inputs: Inputs, start: datetime) -> Commitment | None:
    return next((c for c in reversed(inputs.history.commitments) if c.start < start), None)


def _statuses_before(
    inputs: Inputs, start: datetime, origins: Sequence[InitialCondition]
) -> list[UnitStatus | None]:
    told = last.statuses if (last := _last_before(inputs, start)) else {}
    pairs = zip(inputs.fleet.units, origins, strict=True)
    return [origin.status if unit.switchable else told.get(unit.name) for unit, origin in pairs]


def _caps_mw(
    inputs: Inputs, start: datetime, origins: Sequence[InitialCondition], limits: AvailableRange
) -> Floats:
    """Under a cap that nothing tells, a member is asked for no more than it is known to give."""
    told = last.setpoints_mw if (last := _last_before(inputs, start)) else {}
    known_mw = [
        max(origin.output_mw or 0.0, unit.min_mw * (not origin.was_out))
        for unit, origin in zip(inputs.fleet.units, origins, strict=True)
    ] + [abs(told.get(own.name, 0.0)) for own in inputs.fleet.two_way_members]
    return np.where(limits.is_unknown, np.minimum(limits.max_mw, known_mw), limits.max_mw)


def _grid(
    inputs: Inputs, intervals: Sequence[Span], load: _Load
) -> tuple[Grid | None, list[Notice]]:
    fleet = inputs.fleet
    caps_mw, notices = derated_mw(fleet, inputs.history, intervals)
    buses = fleet.network.bus_numbers if fleet.network else {}
    notices += unknown_names("unknown_bus", "forecast", inputs.bus_demand, buses, "a bus")
    if fleet.built_network is None or load.bus_mw is None:
        return None, notices
    return Grid(fleet.built_network, load.bus_mw, caps_mw), notices


def _load(inputs: Inputs, settings: Settings, job: Job) -> _Load:
    interval, buses = settings.schedule.interval, None
    starts = [job.start + k * interval for k in range(job.count)]
    if network := inputs.fleet.network:
        max_hole, needed = settings.forecast.max_hole, max(job.commits, 1)
        buses = BusForecast(network, inputs.bus_demand, starts, interval, max_hole, needed)
        inputs, starts = replace(inputs, forecast=buses.with_totals(inputs.forecast)), buses.starts
    demand, earlier, notices = _demand(inputs, settings, job, starts)
    stands_in = any(each.source in _STAND_INS for each in demand)
    if buses is None:
        return _Load(demand, None, earlier, notices, stands_in)
    placed = buses.place(demand)
    notices += placed.notices
    return _Load(placed.demand, placed.own_mw, earlier, notices, stands_in or buses.uses_stand_ins)


def _demand(
    inputs: Inputs, settings: Settings, job: Job, starts: Sequence[datetime]
) -> tuple[list[Demand], list[Setpoints], list[Notice]]:
    """The demand, and the earlier setpoints for it. Without a forecast, theirs stands in."""
    interval, planned, earlier = (
        settings.schedule.interval,
        inputs.planned_demand,
        advised(inputs, starts),
    )
    last = _last_before(inputs, job.start)
    last_reserve_mw = (last and planned[last.start].reserve_mw) or 0.0
    max_hole = settings.forecast.max_hole
    demand = forecast_demand(inputs.forecast, starts, interval, max_hole, last_reserve_mw)
    notices = [*inputs.notices, *demand_notices(inputs.forecast, demand, interval)]
    if (known := len(demand)) >= (needed := max(job.commits, 1)):
        return demand, earlier, notices
    source, stand_ins = DemandSource.ADVICE, [planned[t] for t in starts[: len(earlier)]]
    if len(earlier) < needed:
        if last is None and not earlier:
            raise _no_forecast(job.start, notices)
        source = DemandSource.HELD
        if not earlier and last:
            earlier, stand_ins = [last.setpoints_mw], [planned[last.start]]
        stand_ins += stand_ins[-1:] * (needed - len(stand_ins))
    demand += [
        Demand(start, row.demand_mw or 0.0, row.reserve_mw or 0.0, source)
        for start, row in zip(starts[known:], stand_ins[known:], strict=False)
    ]
    kept = "the last advice" if source == DemandSource.ADVICE else "the last commitment"
    message = f"no forecast for {iso(starts[known])}; kept to {kept}"
    return demand, earlier, [*notices, Notice("forecast_missing", message, starts[known])]


def _no_forecast(start: datetime, notices: Sequence[Notice]) -> NoForecastError:
    reasons = [
        f"there is no forecast for {iso(start)}, and no earlier schedule to keep to",
        *(notice.message for notice in notices),
        "store one with `dispatchd forecast import FILE`",
    ]
    return NoForecastError("; ".join(reasons))


def _missed_intervals(inputs: Inputs, job: Job, interval: timedelta) -> int:
    """How many lie between the last commitment and a new one."""
    so_far = [c for c in inputs.history.commitments if c.start <= job.start]
    is_new = job.commits and so_far and so_far[-1].start < job.start and not job.skips_ahead
    return max((job.start - so_far[-1].end) // interval, 0) if is_new else 0
