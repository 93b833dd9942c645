"""One unit in the mixed-integer programme: a status, a start and a stop for each interval.

With u for being on, v for a start, w for a stop, p for the output and r for the reserve:

    u[t] - u[t - 1] = v[t] - w[t]
    sum of v over the minimum run <= u[t],   sum of w over the minimum rest <= 1 - u[t]
    low · u <= p,   p + r <= ceiling · u
    p <= high · u - (high - start_mw) · v[t] - (high - stop_mw) · w[t + 1]
    p[t] - p[t - 1] <= up · u[t] + (start_mw - up) · v[t],   and likewise downward
    p = the least output of its stretch + the pieces taken, each at most its width

Each start costs the dearest, less what it gets back if it is paired with a recent stop. With
`reserve_within_ramp`, p + r stands for p under a ramp or a start's and stop's limit; or, where a
stop has a higher ceiling, under that, with p alone under `stop_mw`.
"""

from typing import NamedTuple

import numpy as np

from solvers.commitment.milp.builder import Builder, Term, shifted
from solvers.commitment.statuses.cost_floors import Floor
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.problem.arrays import Bools, Floats, Ints


class UnitColumns(NamedTuple):
    on: Ints  # (T,), as are the rest
    start: Ints
    stop: Ints  # an outage counts here too
    output: Ints
    reserve: Ints


def add_unit(
    builder: Builder, uc: UnitCommitment, i: int, floors: dict[int, list[Floor]]
) -> UnitColumns:
    """`floors` has the stretches of each of the unit's shapes."""
    rules = uc.rules
    ranges = uc.ranges
    costs = uc.problem.costs
    least_cost = costs.scale[:, i] * [floors[shape][0].cost[0] for shape in costs.shape[:, i]]
    may_run = ~rules.must_off[i]
    may_have_run = np.append(rules.was_on[i] == 1, may_run[:-1])
    may_have_rested = np.append(rules.was_on[i] == 0, ~rules.must_on[i, :-1])
    may_end = (rules.may_stop[i] | rules.out[i]) & may_have_run & ~rules.must_on[i]
    holds_reserve = may_run & (uc.problem.reserve_mw > 0)
    unit = UnitColumns(
        on=builder.series(least_cost, rules.must_on[i], may_run, is_whole=True),
        start=builder.series(
            uc.start_costs.dearest[i], 0, rules.may_start[i] & may_run & may_have_rested
        ),
        stop=builder.series(uc.start_costs.stop[i] * ~rules.out[i], 0, may_end),
        output=builder.series(costs.per_mwh[:, i], 0, ranges.high[i] * may_run),
        reserve=builder.series(0, 0, ranges.most_reserve[i] * holds_reserve),
    )
    _add_statuses(builder, uc, i, unit)
    _add_warm_starts(builder, uc, i, unit)
    for shape, stretches in floors.items():
        has_shape = may_run & (costs.shape[:, i] == shape)
        _add_cost(builder, unit, stretches, costs.scale[:, i], has_shape)
    _add_limits(builder, uc, i, unit)
    _add_ramps(builder, uc, i, unit)
    return unit


def _add_statuses(builder: Builder, uc: UnitCommitment, i: int, unit: UnitColumns) -> None:
    rules = uc.rules
    t = np.arange(len(unit.on))
    was_on = rules.was_on[i]
    low, high = np.where(t == 0, [[0], [1]] if np.isnan(was_on) else [[was_on], [was_on]], 0)
    change = [(unit.on, 1), (shifted(unit.on, 1), -1), (unit.start, -1), (unit.stop, 1)]
    builder.each(list(change), low, high)
    if (unit.start >= 0).any():
        since_outage = t - np.maximum.accumulate(np.where(rules.out[i], t, -1))
        lags = range(rules.up_steps[i])
        builder.each([(unit.on, -1), *((shifted(unit.start, k), k < since_outage) for k in lags)])
    if (unit.stop >= 0).any():
        stops: list[Term] = [(shifted(unit.stop, k), 1) for k in range(rules.down_steps[i])]
        builder.each([(unit.on, 1), *stops], high=1)


def _add_warm_starts(builder: Builder, uc: UnitCommitment, i: int, unit: UnitColumns) -> None:
    """A start gets back what it is cheaper than the dearest, if it is paired with a stop."""
    costs = uc.start_costs
    dearest = costs.dearest[i]
    may_start = unit.start >= 0
    pairs = {
        k: builder.series(cost - dearest, 0, may_start & (shifted(unit.stop, k) >= 0))
        for k, cost in enumerate(costs.after_steps[i])
        if cost < dearest and k >= uc.rules.down_steps[i]
    }
    is_warm = may_start & (costs.first[i] < dearest) & (uc.rules.was_on[i] != 1)
    first = builder.series(costs.first[i] - dearest, 0, is_warm)
    if pairs or is_warm.any():
        builder.total([(first, 1)], high=1)
        builder.each([(unit.start, -1), (first, 1), *((pair, 1) for pair in pairs.values())])
        builder.each([(unit.stop, -1), *((shifted(pair, -k), 1) for k, pair in pairs.items())])


def _add_cost(
    builder: Builder, unit: UnitColumns, floors: list[Floor], scale: Floats, where: Bools
) -> None:
    """A unit that is on is in one of its stretches, and takes pieces of that."""
    chosen = [unit.on]
    if len(floors) > 1:
        extra = [floor.cost[0] - floors[0].cost[0] for floor in floors]
        chosen = [builder.series(scale * cost, 0, where, is_whole=True) for cost in extra]
        builder.each([(unit.on, -1), *((columns, 1) for columns in chosen)], low=0, where=where)
    output: list[Term] = [(unit.output, -1)]
    for is_in, floor in zip(chosen, floors, strict=True):
        output.append((is_in, floor.mw[0]))
        for width_mw, rise in zip(np.diff(floor.mw), np.diff(floor.cost), strict=True):
            taken = builder.series(scale * rise / width_mw, 0, width_mw * where)
            builder.each([(taken, 1), (is_in, -width_mw)], where=where)
            output.append((taken, 1))
    builder.each(output, low=0, where=where)


def _add_limits(builder: Builder, uc: UnitCommitment, i: int, unit: UnitColumns) -> None:
    ranges = uc.ranges
    final_mw = uc.problem.final_mw[i]
    low, high = ranges.low[i].copy(), ranges.high[i].copy()
    if uc.rules.was_on[i] != 0:
        low[0] = max(low[0], ranges.first_low[i])
    low[-1] = np.fmax(low[-1], final_mw - ranges.up[i])
    high[-1] = np.fmin(high[-1], final_mw + ranges.down[i])
    builder.each([(unit.on, low), (unit.output, -1)])
    builder.each([(unit.output, 1), (unit.reserve, 1), (unit.on, -ranges.ceiling[i])])
    stops_next = np.where(np.append(uc.rules.out[i, 1:], True), -1, shifted(unit.stop, -1))
    last_mw = ranges.stop[i]
    if uc.problem.reserve_within_ramp and ranges.stop_ceiling[i] > last_mw:
        builder.each([(unit.output, 1), (unit.on, -high), (stops_next, (high - last_mw).clip(0))])
        last_mw = ranges.stop_ceiling[i]
        high = np.where(high < ranges.high[i], high, ranges.ceiling[i])
    starting: Term = unit.start, (high - ranges.start[i]).clip(min=0)
    stopping: Term = stops_next, (high - last_mw).clip(min=0)
    at_most = [*_ramped(uc, unit), (unit.on, -high)]
    for cuts in [[starting, stopping]] if uc.rules.up_steps[i] > 1 else [[starting], [stopping]]:
        builder.each(at_most + cuts)


def _ramped(uc: UnitCommitment, unit: UnitColumns) -> list[Term]:
    """What a ramp must reach."""
    return [(unit.output, 1), (unit.reserve, uc.problem.reserve_within_ramp)]


def _add_ramps(builder: Builder, uc: UnitCommitment, i: int, unit: UnitColumns) -> None:
    """Counted above the minimum, which makes the relaxation tighter."""
    ranges = uc.ranges
    is_first = np.arange(len(unit.on)) == 0
    up, down = ranges.up[i], ranges.down[i]
    least = ranges.low[i].min()
    span = ranges.high[i].max() - least
    on_before = shifted(unit.on, 1)
    before = shifted(unit.output, 1)
    if uc.rules.was_on[i] != 0:
        builder.each(_ramped(uc, unit), high=np.where(is_first, ranges.first_high[i], np.inf))
    if up < span:
        rise: list[Term] = [*_ramped(uc, unit), (before, -1), (on_before, least)]
        rise += [(unit.on, -least - up), (unit.start, least + up - ranges.start[i])]
        builder.each(rise, high=np.where(is_first, np.inf, 0))
    if down < span:
        fall: list[Term] = [(before, 1), (unit.output, -1), (unit.on, least)]
        fall += [(on_before, -least - down), (unit.stop, least + down - ranges.stop[i])]
        builder.each(fall, high=np.where(is_first | uc.rules.out[i], np.inf, 0))
