"""What every kind of solve begins and ends with: a feasible guide, and the verifier."""

import numpy as np

from solvers.arrays import Floats
from solvers.convex.guide import Guide, find_guide
from solvers.convex.pieces import envelope_samples
from solvers.deadline import Deadline
from solvers.judge import judge
from solvers.model import build_model
from solvers.problem import Problem
from solvers.repair import follow
from solvers.solution import Solution, Stop, WarmStart

_DECIMALS = 10  # so that 119.99999999999999 is published as 120


def guide_for(problem: Problem, seconds: float) -> Guide:
    with Deadline(seconds) as deadline:
        return find_guide(build_model(problem), envelope_samples(problem.units), deadline)


def overlay(base: Floats, known: Floats) -> Floats:
    """`base`, with its first rows replaced by what `known` has that is not NaN."""
    result, known = base.copy(), known[: len(base)]
    np.copyto(result[: len(known)], known, where=~np.isnan(known))
    return result


def resumed(guide: Guide, warm_start: WarmStart) -> Floats:
    """The earlier plan, filled out from the guide and made feasible."""
    return follow(guide.model, overlay(guide.schedule, warm_start.schedule), guide.schedule)


def carried_population(guide: Guide, warm_start: WarmStart | None) -> Floats:
    carried = warm_start.population if warm_start else guide.schedule[:0]
    return np.where(np.isnan(carried), guide.schedule[0], carried)


def verified(
    problem: Problem, guide: Guide, method: str, schedule: Floats, price: Floats | None = None
) -> Solution:
    """A solution with no bound, time or population yet. The price is the guide's unless given."""
    setpoints = schedule.round(_DECIMALS) + 0.0
    verdict = judge(problem, guide.model, setpoints)
    price = guide.answer.prices.energy if price is None else price
    price = np.where(verdict.shortfall_mw + verdict.surplus_mw > 0, np.nan, price + 0.0)
    return Solution(method, setpoints, verdict, price, schedule[:0], 0.0, Stop.FINISHED)
