"""One method's way through the demand, in batches so that any process can carry it on."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np

import solvers
from scheduler.backtest.baseline import convex_baseline
from scheduler.cycles.decision import Decision, decide
from scheduler.cycles.switching import events_of, statuses_of
from scheduler.domain.fleet import Fleet
from scheduler.domain.records import Advice, Commitment, Forecast, History, Inputs, Job, RunKind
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
    setpoints_mw: Floats
    online: Bools
    demand_mw: float  # the true demand, or what stood in for it in a hole
    solve_seconds: float
    fell_back: bool


def roll(
    trial: Trial, carried: Carried, demand_mw: Mapping[datetime, float], start: datetime, count: int
) -> tuple[Carried, list[Cycle]]:
    options, schedule, table = trial.options, trial.settings.schedule, None
    warm_up(replace(options or Options(), with_starts=trial.fleet.has_switchable_units))
    if options and options.method == Method.QTABLE:
        table = solvers.train_table(trial.fleet.generators, options)

    def solve(plan: Plan) -> Solution:
        if options is None:
            return convex_baseline(plan.problem)
        return solvers.solve(plan.problem, options, plan.warm_start, table=table)

    cycles = []
    for now in (start + k * schedule.interval for k in range(count)):
        forecast = _forecast(trial, demand_mw, now)
        history = History(carried.commitments)
        inputs = Inputs(trial.fleet, forecast, history, carried.advice, carried.demand)
        job = Job(RunKind.ROLLING, now, now, schedule.intervals, commits=1, watch_from=now)
        plan = make_plan(inputs, trial.settings, job)
        decision = decide(plan, functools.partial(solve, plan))
        carried, solution = _carry(decision, job, schedule), decision.solution
        fell_back = decision.fallback is not None
        cycles.append(
            Cycle(
                solution.setpoints_mw[0],
                solution.online[0],
                plan.demand[0].demand_mw,
                solution.solve_seconds,
                fell_back,
            )
        )
    return carried, cycles


def _forecast(
    trial: Trial, demand_mw: Mapping[datetime, float], now: datetime
) -> dict[datetime, Forecast]:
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
        start: Forecast(demand_mw[start] * max(1 + error, 0.0))
        for start, error in zip(starts, errors, strict=True)
        if start in demand_mw
    }


def _carry(decision: Decision, job: Job, schedule: ScheduleSettings) -> Carried:
    (start, committed), *advised = decision.setpoints_mw.items()
    price = dict(zip(decision.plan.starts, decision.solution.price.tolist(), strict=True))
    events = [own for own in events_of(decision, job, schedule) if own.interval_start > start]
    advice = Advice(dict(advised), price, decision.population, decision.online, events)
    commitment = Commitment(
        start, schedule.interval, committed, statuses=statuses_of(decision, 1)[0]
    )
    demand = {d.start: Forecast(d.demand_mw, d.reserve_mw) for d in decision.plan.demand}
    return Carried((commitment,), advice, demand)
