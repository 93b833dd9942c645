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
from solvers.problem.solution import Solution, Stop, WarmStart
from solvers.problem.verdict import Kind, Verdict
from solvers.runtime.deadline import Deadline

_PRICE_DECIMALS = 7  # a slope over a thousandth of a MW is no more exact


def first_schedule_for(pool: StandardForm, seconds: float) -> FirstSchedule:
    with Deadline(seconds) as deadline:
        return find_first_schedule(
            pack(pool), envelope_samples(pool.units), deadline, is_exact=True
        )


def in_standard_form(pool: StandardForm, warm_start: WarmStart | None) -> WarmStart | None:
    """With a column for each member throughout, and outputs in place of setpoints."""
    if warm_start is None or not (more := len(pool.units) - len(pool.asked.units)):
        return warm_start
    online = warm_start.online
    return replace(
        warm_start,
        schedule=warm_start.schedule + pool.idle_mw,
        population=padded(warm_start.population, more, np.nan),
        online=None if online is None else padded(online, more, np.nan),
    )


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


def of_units(pool: StandardForm, population: Floats) -> Floats:
    return population[:, : len(pool.asked.units)]


def verified(
    pool: StandardForm,
    first: FirstSchedule,
    method: str,
    schedule: Floats,
    *,
    is_convex_optimum: bool = False,
) -> Solution:
    """A priced solution, with no bound, time or population yet."""
    packed, setpoints = first.packed, setpoints_of(pool, schedule)
    verdict = accept(pool, packed, setpoints)
    if is_convex_optimum:
        price, on_lines = marginal_price(packed, pool.units, schedule)
    else:
        price, on_lines = hull_price(packed, pool.units, first.schedule)
    congestion = None
    if packed.couplings and (lines := packed.couplings.lines):
        congestion = _published(pool, congestion_of(lines, price, on_lines), verdict)
    is_unbalanced = verdict.shortfall_mw + verdict.surplus_mw > 0
    return Solution(
        method=method,
        setpoints_mw=setpoints,
        online=pool.online[:, : len(pool.asked.units)],
        verdict=verdict,
        price=np.where(is_unbalanced, np.nan, _rounded(price)),
        population=of_units(pool, schedule[:0]),
        solve_seconds=0.0,
        stop_reason=Stop.FINISHED,
        unserved_mw=unserved_of(packed),
        congestion=congestion,
    )


def _rounded(price: Floats) -> Floats:
    return price.round(_PRICE_DECIMALS) + 0.0


def _published(pool: StandardForm, congestion: Congestion, verdict: Verdict) -> Congestion:
    """There is no price at a bus that is out of balance, nor anywhere if the whole fleet is."""
    assert pool.asked.grid
    bus_price, buses = _rounded(congestion.bus_price), pool.asked.grid.network.buses
    number = {name: k for k, name in enumerate(buses)} if verdict.violations else {}
    for each in verdict.violations:
        if each.kind in (Kind.SHORTFALL, Kind.SURPLUS):
            bus_price[each.interval, number[each.unit] if each.unit else slice(None)] = np.nan
    return replace(congestion, bus_price=bus_price, shadow_price=_rounded(congestion.shadow_price))
