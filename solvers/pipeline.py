"""From a problem to a verified schedule."""

import numpy as np

from solvers.arrays import Floats
from solvers.convex.guide import Guide, find_guide
from solvers.convex.pieces import envelope_samples
from solvers.deadline import Deadline
from solvers.model import FEASIBLE_MW, Model, build_model, search_cost
from solvers.options import Options
from solvers.population.strategies import Outcome, iterations_for, run_d3
from solvers.problem import Problem
from solvers.repair import follow
from solvers.solution import Solution, WarmStart
from solvers.verify import TOLERANCE_MW, Kind, Verdict, verify

_EVALUATIONS = 3e6
_DECIMALS = 10  # so that 119.99999999999999 is published as 120


class VerificationError(Exception):
    """A search returned a schedule that breaks a limit it had no leave to break."""


def solve(problem: Problem, options: Options, warm_start: WarmStart | None = None) -> Solution:
    with Deadline(options.time_limit_seconds) as deadline:
        guide = find_guide(build_model(problem), envelope_samples(problem.units), deadline)
        model, schedule = guide.model, guide.schedule
        if warm_start is not None:
            schedule = _cheaper(model, schedule, _resume(guide, warm_start))
        rng = np.random.default_rng(options.seed)
        carried, iterations = _carried(schedule, warm_start), iterations_for(model, _EVALUATIONS)
        outcome = run_d3(model, schedule, carried, iterations, rng, deadline)
        return _finish(problem, options.method, guide, outcome, deadline)


def without_search(problem: Problem, warm_start: WarmStart | None) -> Solution:
    """The earlier plan repaired, or the guide if there is none: the fallbacks of rule 9."""
    with Deadline() as deadline:
        guide = find_guide(build_model(problem), envelope_samples(problem.units), deadline)
        schedule = guide.schedule if warm_start is None else _resume(guide, warm_start)
        method = "guide" if warm_start is None else "previous_plan"
        outcome = Outcome(schedule, _carried(schedule, warm_start))
        return _finish(problem, method, guide, outcome, deadline)


def _carried(schedule: Floats, warm_start: WarmStart | None) -> Floats:
    if warm_start is None:
        return schedule[:0]
    return np.where(np.isnan(warm_start.population), schedule[0], warm_start.population)


def _finish(
    problem: Problem, method: str, guide: Guide, outcome: Outcome, deadline: Deadline
) -> Solution:
    setpoints = outcome.schedule.round(_DECIMALS) + 0.0
    verdict = judge(problem, guide.model, setpoints)
    price = np.full(len(setpoints), np.nan) if guide.answer is None else guide.answer.price
    return Solution(
        method=method,
        setpoints_mw=setpoints,
        verdict=verdict,
        price=np.where(verdict.shortfall_mw + verdict.surplus_mw > 0, np.nan, price + 0.0),
        population=outcome.population,
        solve_seconds=deadline.elapsed_seconds,
    )


def _cheaper(model: Model, *schedules: Floats) -> Floats:
    return min(schedules, key=lambda schedule: search_cost(model, schedule))


def _resume(guide: Guide, warm_start: WarmStart) -> Floats:
    """The earlier plan, filled out from the guide and made feasible."""
    wish = guide.schedule.copy()
    known = warm_start.schedule[: len(wish)]
    np.copyto(wish[: len(known)], known, where=~np.isnan(known))
    return follow(guide.model, wish, guide.schedule)


def judge(problem: Problem, model: Model, setpoints_mw: Floats) -> Verdict:
    """Verify a schedule, allowing only the violations that `model` conceded beforehand."""
    verdict = verify(problem, setpoints_mw)
    column = {unit.name: i for i, unit in enumerate(problem.units)}
    conceded = {
        Kind.SHORTFALL: problem.demand_mw - model.demand_mw,
        Kind.SURPLUS: model.demand_mw - problem.demand_mw,
        Kind.RESERVE: problem.reserve_mw - model.reserve.required,
    }
    for violation in verdict.violations:
        t = violation.interval
        if violation.unit is None:
            excused = violation.amount_mw <= conceded[violation.kind][t] + TOLERANCE_MW
        else:
            i = column[violation.unit]
            low, high = model.limits.low[t, i], model.limits.high[t, i]
            in_corridor = low - FEASIBLE_MW <= setpoints_mw[t, i] <= high + FEASIBLE_MW
            may_give_way = violation.kind not in (Kind.RAMP_UP, Kind.RAMP_DOWN)
            excused = may_give_way and in_corridor and high - low <= FEASIBLE_MW
        if not excused:
            raise VerificationError(f"the schedule failed verification: {violation}")
    return verdict
