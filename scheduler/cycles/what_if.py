"""Planning the coming horizon with and without a change. Nothing is published."""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime

import solvers
from scheduler.cycles.partial_interval import with_stores_settled
from scheduler.cycles.reading.forecasts import ForecastSource
from scheduler.cycles.reading.snapshot import read_snapshot
from scheduler.domain.calendar.times import ceil_to, local
from scheduler.domain.cases.problem_keys import problem_keys
from scheduler.domain.errors import InputError
from scheduler.domain.records.inputs import Job, RunKind, Span
from scheduler.planning.plan import Plan, make_plan
from scheduler.planning.scenario import Change
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from solvers.problem.dispatch import Problem
from solvers.problem.options import Options
from solvers.problem.solution import Solution, Stop, WarmStart
from solvers.problem.verdict import TOLERANCE_MW

_SAME_COST = 1e-9  # of it


@dataclass(frozen=True, eq=False)
class Question:
    change: Change  # cut to the horizon
    horizon: Span
    before: Plan
    after: Plan


@dataclass(frozen=True, eq=False)
class Outcome:
    problem: Problem
    solution: Solution

    @property
    def breaches(self) -> defaultdict[str, float]:
        """The sum of the amounts that give way, by kind."""
        amounts = defaultdict[str, float](float)
        for violation in self.solution.verdict.violations:
            amounts[violation.kind] += violation.amount_mw
        return amounts


def pose(
    connection: Connection, settings: Settings, source: ForecastSource, now: datetime, asked: Change
) -> Question:
    """Both plans, from one reading of the inputs, as the next cycle would make them."""
    interval = settings.schedule.interval
    zone = settings.fleet.zone
    job = Job(RunKind.ROLLING, now, ceil_to(now, interval), settings.schedule.intervals, commits=1)
    inputs = read_snapshot(connection, settings, source, job).inputs
    asked.check(inputs.fleet)
    before = make_plan(inputs, settings, job)
    if before.has_no_forecast:
        raise InputError(
            f"there is no forecast for {local(job.start, zone)}; "
            "store one with `dispatchd forecast import FILE`"
        )
    horizon = Span(job.start, before.starts[-1] + interval)
    if asked.span.end <= horizon.start or asked.span.start >= horizon.end:
        raise InputError(
            f"--from and --to miss the horizon, which runs from {local(horizon.start, zone)} "
            f"to {local(horizon.end, zone)}"
        )
    change = replace(asked, span=Span(max(asked.span.start, job.start), asked.span.end))
    after = change.priced(make_plan(change.made_to(inputs, interval), settings, job), interval)
    if after.starts != before.starts or after.has_no_forecast:
        raise InputError("--demand-change: makes the demand too large to plan for")
    return Question(change, horizon, before, after)


def answer(question: Question, options: Options) -> tuple[Outcome, Outcome]:
    """Each side is searched as long, from one schedule, and is then offered what the other found.

    So neither wins by a lucky find that has nothing to do with the change.
    """
    before, after = (
        with_stores_settled(
            plan, lambda trial: solvers.fast_plan(trial.problem, None, trial.warm_start)
        ).problem
        for plan in (question.before, question.after)
    )
    first = Outcome(before, solvers.solve(before, options, question.before.warm_start))
    if json.dumps(problem_keys(before)) == json.dumps(problem_keys(after)):
        return first, first
    start = _as_start(first)
    without = first
    if first.solution.stop_reason != Stop.GAP_TARGET:
        without = _offered(Outcome(before, solvers.solve(before, options, start)), first)
    changed = Outcome(after, solvers.solve(after, options, start))
    without = _offered(without, changed, must_gain=True)
    return without, _offered(changed, without)


def _as_start(outcome: Outcome) -> WarmStart:
    solution = outcome.solution
    online = solution.online.astype(float) if outcome.problem.statuses else None
    return WarmStart(solution.setpoints_mw, solution.price, solution.population, online)


def _offered(outcome: Outcome, other: Outcome, *, must_gain: bool = False) -> Outcome:
    """The other's schedule, repaired for this problem, if it is no worse in any way."""
    incumbent = outcome.solution
    repaired = solvers.without_search(outcome.problem, _as_start(other), 0.0)
    repaired = replace(
        repaired, lower_bound=incumbent.lower_bound, stop_reason=incumbent.stop_reason
    )
    rival = Outcome(outcome.problem, repaired)
    slack = _SAME_COST * abs(incumbent.cost)
    is_cheap = repaired.cost <= incumbent.cost + (-slack if must_gain else slack)
    allowed = outcome.breaches
    is_sound = all(mw <= allowed[kind] + TOLERANCE_MW for kind, mw in rival.breaches.items())
    return rival if is_cheap and is_sound else outcome
