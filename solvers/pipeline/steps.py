"""What every kind of solve begins and ends with: a feasible schedule, and the verifier."""

import numpy as np

from solvers.convex.first_schedule import FirstSchedule, find_first_schedule
from solvers.convex.next_mwh import hull_price, marginal_price
from solvers.convex.pieces import envelope_samples
from solvers.kernels.packed import pack
from solvers.kernels.repair import follow
from solvers.pipeline.acceptance import accept
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution, Stop, WarmStart
from solvers.runtime.deadline import Deadline

_DECIMALS = 10  # so that 119.99999999999999 is published as 120
_PRICE_DECIMALS = 7  # a slope over a thousandth of a MW is no more exact


def first_schedule_for(problem: Problem, seconds: float) -> FirstSchedule:
    with Deadline(seconds) as deadline:
        return find_first_schedule(pack(problem), envelope_samples(problem.units), deadline)


def overlay(base: Floats, known: Floats) -> Floats:
    """`base`, with its first rows replaced by what `known` has that is not NaN."""
    result, known = base.copy(), known[: len(base)]
    np.copyto(result[: len(known)], known, where=~np.isnan(known))
    return result


def resumed(first: FirstSchedule, warm_start: WarmStart) -> Floats:
    """The earlier plan, filled out from the first schedule and made feasible."""
    return follow(first.packed, overlay(first.schedule, warm_start.schedule), first.schedule)


def carried_population(first: FirstSchedule, warm_start: WarmStart | None) -> Floats:
    carried = warm_start.population if warm_start else first.schedule[:0]
    return np.where(np.isnan(carried), first.schedule[0], carried)


def verified(
    problem: Problem,
    first: FirstSchedule,
    method: str,
    schedule: Floats,
    *,
    is_convex_optimum: bool = False,
) -> Solution:
    """A priced solution, with no bound, time or population yet."""
    setpoints = schedule.round(_DECIMALS) + 0.0
    verdict = accept(problem, first.packed, setpoints)
    if is_convex_optimum:
        price = marginal_price(first.packed, problem.units, schedule)
    else:
        price = hull_price(first.packed, problem.units, first.schedule)
    is_unbalanced = verdict.shortfall_mw + verdict.surplus_mw > 0
    price = np.where(is_unbalanced, np.nan, price.round(_PRICE_DECIMALS) + 0.0)
    return Solution(
        method, setpoints, problem.online, verdict, price, schedule[:0], 0.0, Stop.FINISHED
    )
