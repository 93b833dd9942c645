"""One method's way through the past, in batches so that any process can carry it on."""

import functools
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np

import solvers
from scheduler.backtest.baseline import convex_baseline
from scheduler.backtest.past import Past
from scheduler.backtest.period import Given
from scheduler.cycles.decision import Decision, decide
from scheduler.cycles.publishing.switching import events_of, statuses_of
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import (
    Advice,
    Commitment,
    Forecast,
    History,
    Inputs,
    Job,
    RunKind,
    RunStatus,
    Span,
)
from scheduler.planning.plan import Plan, make_plan
from scheduler.settings import ScheduleSettings, Settings
from solvers import warm_up
from solvers.problem.arrays import Bools, Floats
from solvers.problem.options import Method, Options
from solvers.problem.solution import Solution


@dataclass(frozen=True, eq=False)
class Trial:
    fleet: Fleet
    settings: Settings
    options: Options | None  # None for the convex baseline
    forecast_error: float

    @property
    def name(self) -> str:
        return "convex" if self.options is None else self.options.method


@dataclass(frozen=True, eq=False)
class Carried:
    """What the database would hold for the next cycle."""

    commitments: tuple[Commitment, ...] = ()
    advice: Advice = field(default_factory=Advice)
    demand: Mapping[datetime, Forecast] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Cycle:
    given: Given
    setpoints_mw: Floats
    online: Bools
    unserved_mw: Floats | None  # at each bus
    solve_seconds: float
    seconds: float  # with planning
    fell_back: bool
    is_degraded: bool  # anywhere in its horizon, as where a store would end it too low

    @classmethod
    def of(cls, decision: Decision, seconds: float) -> "Cycle":
        solution = decision.solution
        return cls(
            given=Given.at_first(decision.plan.problem),
            setpoints_mw=solution.setpoints_mw[0].copy(),
            online=solution.online[0].copy(),
            unserved_mw=None if solution.unserved_mw is None else solution.unserved_mw[0].copy(),
            solve_seconds=solution.solve_seconds,
            seconds=seconds,
            fell_back=decision.fallback is not None,
            is_degraded=decision.status == RunStatus.DEGRADED,
        )


def seen_from(settings: Settings, start: datetime, count: int) -> Span:
    """What so many cycles look at: their horizons, and far enough around them to fill a hole."""
    schedule = settings.schedule
    margin = (settings.forecast.max_hole // schedule.interval + 1) * schedule.interval
    return Span(start - margin, start + (count + schedule.intervals) * schedule.interval + margin)


def roll(
    trial: Trial, carried: Carried, past: Past, start: datetime, count: int
) -> tuple[Carried, list[Cycle]]:
    options, schedule, table = trial.options, trial.settings.schedule, None
    warm_up(replace(options or Options(), with_starts=trial.fleet.has_switchable_units))
    if options and options.method == Method.QTABLE and trial.fleet.has_fixed_costs:
        table = solvers.train_table(trial.fleet.generators, options)

    def solve(plan: Plan) -> Solution:
        if options is None:
            return convex_baseline(plan.problem)
        return solvers.solve(plan.problem, options, plan.warm_start, table=table)

    cycles = []
    for now in (start + k * schedule.interval for k in range(count)):
        began = time.perf_counter()
        inputs = _inputs(trial, carried, past.within(seen_from(trial.settings, now, 1)), now)
        job = Job(RunKind.ROLLING, now, now, schedule.intervals, commits=1, watch_from=now)
        plan = make_plan(inputs, trial.settings, job)
        decision = decide(plan, functools.partial(solve, plan))
        carried = _carry(decision, job, schedule)
        cycles.append(Cycle.of(decision, time.perf_counter() - began))
    return carried, cycles


def _inputs(trial: Trial, carried: Carried, past: Past, now: datetime) -> Inputs:
    history = History(
        carried.commitments,
        past.availability,
        inflow=past.inflow,
        line_availability=past.line_availability,
    )
    forecast = _forecast(trial, past, now)
    return Inputs(
        trial.fleet, forecast, history, carried.advice, carried.demand, prices=past.prices
    )


def _forecast(trial: Trial, past: Past, now: datetime) -> dict[datetime, Forecast]:
    """The error is a random walk: none for the interval to commit, and `forecast_error` a day on.

    Every method sees the same errors.
    """
    schedule, settings = trial.settings.schedule, trial.settings
    margin = settings.forecast.max_hole // schedule.interval + 1
    rng = np.random.default_rng([settings.solver.seed, now.toordinal(), 60 * now.hour + now.minute])
    steps = rng.normal(0, trial.forecast_error, schedule.intervals + margin)
    walk = np.cumsum(steps) * (schedule.interval / timedelta(days=1)) ** 0.5
    errors = [0.0] * (margin + 1) + walk.tolist()
    starts = (now + (k - margin) * schedule.interval for k in range(len(errors)))
    return {
        start: past.forecast(past.demand_mw[start] * max(1 + error, 0.0))
        for start, error in zip(starts, errors, strict=True)
        if start in past.demand_mw
    }


def _carry(decision: Decision, job: Job, schedule: ScheduleSettings) -> Carried:
    (start, committed), *advised = decision.setpoints_mw.items()
    price = dict(zip(decision.plan.starts, decision.solution.price.tolist(), strict=True))
    events = [own for own in events_of(decision, job, schedule) if own.interval_start > start]
    advice = Advice(
        dict(advised), price, decision.population, decision.online, events, decision.stored_mwh
    )
    origins = decision.plan.stores.origins if decision.plan.stores else ()
    advice = replace(advice, aims_mwh={o.unit: o.aim_mwh for o in origins if o.aim_mwh is not None})
    commitment = Commitment(
        start,
        schedule.interval,
        committed,
        statuses=statuses_of(decision, 1)[0],
        stored_mwh=decision.stored_mwh[start],
    )
    demand = {d.start: Forecast(d.demand_mw, d.reserve_mw) for d in decision.plan.demand}
    return Carried((commitment,), advice, demand)
