"""What every kind of solve begins and ends with: a feasible schedule, and the verifier."""

from dataclasses import replace

import numpy as np

from solvers.dispatch.convex.congestion import congestion_of
from solvers.dispatch.convex.first_schedule import FirstSchedule, find_first_schedule
from solvers.dispatch.convex.next_mwh import hull_price, marginal_price
from solvers.kernels.packed import pack
from solvers.kernels.repair import follow
from solvers.kernels.standard_form import StandardForm, padded
from solvers.model.pieces import envelope_samples
from solvers.pipeline.acceptance import accept, setpoints_of, unserved_of
from solvers.problem.arrays import Floats
from solvers.problem.network import Congestion
from solvers.problem.priority import Kind
from solvers.problem.solution import Solution, Stop, WarmStart
from solvers.problem.verdict import Verdict
from solvers.runtime.deadline import Deadline

_PRICE_DECIMALS = 7  # a slope over a thousandth of a MW is no more exact


def first_schedule_for(problem: StandardForm, seconds: float) -> FirstSchedule:
    with Deadline(seconds) as deadline:
        return find_first_schedule(
            pack(problem), envelope_samples(problem.units), deadline, is_exact=True
        )


def in_standard_form(problem: StandardForm, warm_start: WarmStart | None) -> WarmStart | None:
    """With a column for each member throughout, and outputs in place of setpoints."""
    if warm_start is None or not (more := len(problem.units) - len(problem.asked.units)):
        return warm_start
    online = warm_start.online
    return replace(
        warm_start,
        schedule=warm_start.schedule + problem.idle_mw,
        population=padded(warm_start.population, more, np.nan),
        online=None if online is None else padded(online, more, np.nan),
    )


def overlay(base: Floats, known: Floats) -> Floats:
    """`base`, with its first rows replaced by what `known` has that is not NaN."""
    result = base.copy()
    known = known[: len(base)]
    np.copyto(result[: len(known)], known, where=~np.isnan(known))
    return result


def resumed(first: FirstSchedule, warm_start: WarmStart) -> Floats:
    """The earlier plan, filled out from the first schedule and made feasible."""
    return follow(first.packed, overlay(first.schedule, warm_start.schedule), first.schedule)


def carried_population(first: FirstSchedule, warm_start: WarmStart | None) -> Floats:
    carried = warm_start.population if warm_start else first.schedule[:0]
    return np.where(np.isnan(carried), first.schedule[0], carried)


def of_units(problem: StandardForm, population: Floats) -> Floats:
    return population[:, : len(problem.asked.units)]


def verified(
    problem: StandardForm,
    first: FirstSchedule,
    method: str,
    schedule: Floats,
    *,
    is_convex_optimum: bool = False,
) -> Solution:
    """A priced solution, with no bound, time or population yet."""
    packed = first.packed
    setpoints = setpoints_of(problem, schedule)
    verdict = accept(problem, packed, setpoints)
    if is_convex_optimum:
        price, on_lines = marginal_price(packed, problem.units, schedule)
    else:
        price, on_lines = hull_price(packed, problem.units, first.schedule)
    congestion = None
    if packed.couplings and (lines := packed.couplings.lines):
        congestion = _published(problem, congestion_of(lines, price, on_lines), verdict)
    is_unbalanced = verdict.shortfall_mw + verdict.surplus_mw > 0
    return Solution(
        method=method,
        setpoints_mw=setpoints,
        online=problem.online[:, : len(problem.asked.units)],
        verdict=verdict,
        price=np.where(is_unbalanced, np.nan, _rounded(price)),
        population=of_units(problem, schedule[:0]),
        solve_seconds=0.0,
        stop_reason=Stop.FINISHED,
        unserved_mw=unserved_of(packed),
        congestion=congestion,
    )


def _rounded(price: Floats) -> Floats:
    return price.round(_PRICE_DECIMALS) + 0.0


def _published(problem: StandardForm, congestion: Congestion, verdict: Verdict) -> Congestion:
    """There is no price at a bus that is out of balance, nor anywhere if the whole fleet is."""
    assert problem.asked.grid
    bus_price = _rounded(congestion.bus_price)
    buses = problem.asked.grid.network.buses
    number = {name: k for k, name in enumerate(buses)} if verdict.violations else {}
    for violation in verdict.violations:
        if violation.kind in (Kind.SHORTFALL, Kind.SURPLUS):
            where = number[violation.unit] if violation.unit else slice(None)
            bus_price[violation.interval, where] = np.nan
    return replace(congestion, bus_price=bus_price, shadow_price=_rounded(congestion.shadow_price))
