"""Putting demand, prices, limits and initial conditions together into one problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from scheduler.domain.calendar.times import iso
from scheduler.domain.fleet.conditions import Conditions
from scheduler.domain.records.events import UnitStatus
from scheduler.domain.records.inputs import Commitment, History, Inputs, Job, Notice, RunKind, Span
from scheduler.domain.records.runs import IntervalPrice
from scheduler.planning.inputs.demand import Demand, DemandSource
from scheduler.planning.inputs.lines import derated_mw
from scheduler.planning.inputs.planned_demand import STAND_INS, plan_demand
from scheduler.planning.inputs.prices import plan_prices
from scheduler.planning.inputs.readings import telemetry_notices
from scheduler.planning.inputs.unknown import unknown_names
from scheduler.planning.members.kind import Horizon
from scheduler.planning.members.kinds import KINDS
from scheduler.planning.members.pins import pinned_mw, without_beaten_minimums
from scheduler.planning.members.starts import Starts
from scheduler.planning.members.storage import Stores
from scheduler.planning.members.units import Units
from scheduler.planning.state.initial_conditions import InitialCondition
from scheduler.planning.state.levels import available_for
from scheduler.planning.state.trips import with_trips
from scheduler.planning.state.warm_start import warm_start
from scheduler.settings import Settings
from solvers.problem.arrays import Bools
from solvers.problem.dispatch import Problem
from solvers.problem.solution import WarmStart


@dataclass(frozen=True, eq=False)
class Plan:
    problem: Problem
    demand: Sequence[Demand]
    initial_conditions: Sequence[InitialCondition]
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
        return self.demand[0].source in STAND_INS

    @property
    def uncapped_problem(self) -> Problem:
        """With the stores' first limits as derates set them, and not narrowed to their energy."""
        return replace(self.problem, storage=self.stores.storage) if self.stores else self.problem


def make_plan(inputs: Inputs, settings: Settings, job: Job) -> Plan:
    """The demand sets the horizon, and each kind of member says what holds for it there."""
    fleet = inputs.fleet
    demand = plan_demand(inputs, settings, job)
    horizon = _horizon(inputs, settings, job, demand.totals)
    members = [kind.plan(horizon) for kind in KINDS]
    prices = plan_prices(inputs, horizon.intervals)
    line_max_mw, line_notices = derated_mw(fleet, inputs.history, horizon.intervals)
    conditions = Conditions(
        interval_hours=settings.schedule.interval_minutes / 60,
        demand_mw=[total.demand_mw for total in demand.totals],
        reserve_mw=[total.reserve_mw for total in demand.totals],
        prices=prices.by_name,
        members=[kind.conditions() for kind in members],
        bus_demand_mw=math.nan if demand.bus_mw is None else demand.bus_mw,
        line_max_mw=line_max_mw,
        pinned_mw=horizon.pinned_mw,
        commits=job.least_count,
    )
    problem = fleet.problem_under(conditions)
    units, stores, *_ = members  # the cycle reads more of these two
    assert isinstance(units, Units)
    assert isinstance(stores, Stores)
    return Plan(
        problem=without_beaten_minimums(problem, inputs.history, max(job.start, job.now)),
        demand=demand.totals,
        initial_conditions=units.initial,
        notices=[
            *demand.notices,
            *horizon.notices,
            *(notice for kind in members for notice in kind.notices),
            *prices.notices,
            *line_notices,
            *_unknown_buses(inputs),
        ],
        warm_start=warm_start(inputs, demand.earlier_mw, [total.start for total in demand.totals]),
        missed_intervals=_missed_intervals(inputs.history, job, settings.schedule.interval),
        statuses_before=units.statuses_before,
        switching=units.starts,
        stores=stores if fleet.storage else None,
        prices=prices.used,
        is_out=np.hstack([problem.out, horizon.limits.max_mw[1:-1, len(fleet.units) :] == 0]),
        following=horizon.following,
        uses_stand_ins=demand.uses_stand_ins,
    )


def _horizon(inputs: Inputs, settings: Settings, job: Job, demand: Sequence[Demand]) -> Horizon:
    """The intervals that have a demand, with the trips, availability and pins that bear on them."""
    fleet = inputs.fleet
    interval = settings.schedule.interval
    intervals = [Span(total.start, total.start + interval) for total in demand]
    end = intervals[-1].end
    history, trip_notices = with_trips(
        fleet, inputs.history, job.now, settings.telemetry.start_grace
    )
    available = available_for(fleet, history, Span(job.start, end + interval), interval)
    notices = available.notices
    if job.kind != RunKind.DAY_AHEAD:
        notices += telemetry_notices(fleet, history) + trip_notices
    if missed := _missed_intervals(history, job, interval):
        message = f"{missed} intervals before {iso(job.start)} were never committed"
        notices.append(Notice("missed_intervals", message, job.start))
    return Horizon(
        inputs=replace(inputs, history=history),
        job=job,
        telemetry=settings.telemetry,
        intervals=intervals,
        available=available,
        limits=available.limits(job.start - interval, interval, len(intervals) + 2),
        pinned_mw=pinned_mw(fleet, history, intervals, job.now),
        following=history.commitment_at(end) if len(intervals) == job.commits else None,
        is_held=demand[0].source == DemandSource.HELD,
        notices=notices,
    )


def _unknown_buses(inputs: Inputs) -> list[Notice]:
    buses = inputs.fleet.network.bus_numbers if inputs.fleet.network else {}
    return unknown_names("unknown_bus", "forecast", inputs.bus_demand, buses, "a bus")


def _missed_intervals(history: History, job: Job, interval: timedelta) -> int:
    """How many lie between the last commitment and a new one."""
    last = history.commitment_before(job.start)
    is_new = job.commits and not job.skips_ahead and not history.commitment_at(job.start)
    return max((job.start - last.end) // interval, 0) if last and is_new else 0
