"""The subproblem: a unit's cheapest path through being off and its levels, at given prices.

With c(t, n) the priced cost of level n, and nothing to pay while off, the least costs so far are

    started(t) = min over stops s ≤ t - down time of stopped(s) + start cost(t - s)
    on(t, n)   = c(t, n) + started(t), or + min over m within a ramp step of n of on(t - 1, m)
    stopped(t) = stop cost + min over n within the stop limit of on(t - 1, n)

A run is *young* until its minimum up time is over, and is walked that far from each start by
itself. After that all runs are alike, and share the table of *grown* ones, which may stop.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.commitment.lagrangian.intervals import (
    CostAdders,
    FleetTables,
    Slide,
    Window,
    advance,
    begin,
    count_levels,
    narrowed,
    open_window,
)
from solvers.commitment.statuses.rules import end_of_least_run
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.jit import step

OFF = -1
_GROWN = -1  # in place of the start of a run that is no longer young
_LEVEL, _BEFORE, _START = range(3)


class Tables(NamedTuple):
    """Scratch space. Row T of `young` is for an interval that a stop follows."""

    grown: Floats  # (T, levels): the least cost so far of being at each level, free to stop
    grown_came: Ints  # (T, levels, 2): the level before, and the start if the run was young there
    young: Floats  # (T + 1, levels)
    young_came: Ints
    stopped: Floats  # (T + 1,): the least cost of a run that ends just before each interval
    stopped_came: Ints  # (T + 1, 3): its last _LEVEL, the one _BEFORE, and its _START
    started: Floats  # (T,): the least cost up to and with a start
    started_after: Ints  # (T,): the stop that it follows, or OFF
    stops: Ints  # (T + 1,): those that a start may yet follow
    tries_start: Bools  # (T,): to be set by the caller
    level: Ints  # (T,): the path that was found
    slide: Slide


def new_tables(plant: FleetTables) -> Tables:
    count = plant.rules.out.shape[1]
    levels = int(np.diff(plant.levels.first).max())
    return Tables(
        grown=np.empty((count, levels)),
        grown_came=np.zeros((count, levels, 2), dtype=np.int64),
        young=np.empty((count + 1, levels)),
        young_came=np.zeros((count + 1, levels), dtype=np.int64),
        stopped=np.empty(count + 1),
        stopped_came=np.zeros((count + 1, 3), dtype=np.int64),
        started=np.empty(count),
        started_after=np.zeros(count, dtype=np.int64),
        stops=np.zeros(count + 1, dtype=np.int64),
        tries_start=np.ones(count, dtype=np.bool_),
        level=np.zeros(count, dtype=np.int64),
        slide=Slide(np.empty(levels), np.zeros(levels, dtype=np.int64)),
    )


@step
def cheapest_path(
    plant: FleetTables, adders: CostAdders, i: int, up_steps: int, tables: Tables
) -> float:
    """Fill `tables.level`, and return the path's cost. That is infinite if there is none."""
    rules = plant.rules
    count = len(tables.level)
    _clear(plant, i, tables)
    listed = earliest = 0  # how many stops a start may follow, and the first that it could
    is_resting = rules.was_on[i] != 1  # it can have been off since before the horizon
    is_running = False
    for t in range(count):
        if t - rules.down_steps[i] >= earliest:
            listed = _list_stop(plant, i, t - rules.down_steps[i], listed, tables)
        if not rules.must_off[i, t]:
            _cheapest_start(plant, i, t, listed, is_resting, tables)
            for start in (_GROWN, t):  # one call, since each is compiled in place
                if is_running if start == _GROWN else tables.started[t] < math.inf:
                    _extend(plant, adders, i, start, t, up_steps, tables)
        is_running = _end_freely(plant, i, t, tables)
        if rules.must_on[i, t]:
            listed = 0
            earliest = t + 1
            is_resting = False
    end, least = OFF, 0.0 if is_resting else math.inf
    for t in range(earliest, count + 1):
        if tables.stopped[t] < least:
            end, least = t, tables.stopped[t]
    if least < math.inf:
        _trace(plant, adders, i, end, tables)
    return least


@step
def _clear(plant: FleetTables, i: int, tables: Tables) -> None:
    for t in range(len(tables.level)):
        tables.stopped[t + 1] = math.inf
        for n in range(count_levels(plant, i)):
            tables.grown[t, n] = math.inf
    tables.stopped[0] = plant.start_costs.stop[i] if plant.rules.may_stop[i, 0] else math.inf
    if plant.rules.out[i, 0] and plant.rules.was_on[i] == 1:
        tables.stopped[0] = 0.0


@step
def _list_stop(plant: FleetTables, i: int, t: int, listed: int, tables: Tables) -> int:
    """A later stop makes an earlier one useless, if it is no dearer and leaves the unit warmer."""
    if tables.stopped[t] == math.inf:
        return listed
    if plant.start_costs.rises[i]:
        while listed and tables.stopped[tables.stops[listed - 1]] >= tables.stopped[t]:
            listed -= 1
        most_saved = plant.start_costs.dearest[i] - plant.start_costs.cheapest[i]
        if listed and tables.stopped[tables.stops[0]] + most_saved <= tables.stopped[t]:
            return listed
    tables.stops[listed] = t
    return listed + 1


@step
def _cheapest_start(
    plant: FleetTables, i: int, t: int, listed: int, is_resting: bool, tables: Tables
) -> None:
    """A unit that was on goes on in interval 0 as if it started there for nothing."""
    least, after = (0.0 if t == 0 and plant.rules.was_on[i] != 0 else math.inf), OFF
    if plant.rules.may_start[i, t] and tables.tries_start[t]:
        if is_resting:
            least = plant.start_costs.first[i, t]
        for k in range(listed):
            stop = tables.stops[k]
            cost = tables.stopped[stop] + plant.start_costs.after_steps[i, t - stop]
            if cost < least:
                least, after = cost, stop
    tables.started[t], tables.started_after[t] = least, after


@step
def _fill(
    plant: FleetTables,
    adders: CostAdders,
    i: int,
    window: Window,
    start: int,
    row: int,
    tables: Tables,
) -> None:
    """Fill a row of `young`, for an interval of the run from `start`."""
    levels = plant.levels
    ranges = plant.ranges
    t = window.t
    if t != start:
        before = tables.grown[t - 1] if start == _GROWN else tables.young[t - 1]
        came = tables.young_came[row]
        advance(plant, adders, i, window, before, tables.young[row], came, tables.slide)
        return
    if t == 0 and plant.rules.was_on[i] != 0:
        lowest, highest = levels.first_low[i], levels.first_high[i]
        window = narrowed(plant, window, lowest, highest, ranges.first_high[i])
    else:
        window = narrowed(plant, window, 0, levels.start[i], ranges.start[i])
    begin(plant, adders, i, window, tables.started[t], tables.young[row])


@step
def _extend(
    plant: FleetTables,
    adders: CostAdders,
    i: int,
    start: int,
    first: int,
    up_steps: int,
    tables: Tables,
) -> None:
    """Take grown runs through one interval, or a start through its minimum time."""
    rules = plant.rules
    is_start = start != _GROWN and rules.may_start[i, first]
    end = end_of_least_run(rules, i, first, up_steps if is_start else 1)
    for t in range(first, end):
        if rules.must_off[i, t]:
            return
        _fill(plant, adders, i, open_window(plant, i, t), start, t, tables)
        if t + 1 < end and not _is_ahead(plant, i, t, tables):
            return
    last = end - 1
    for n in range(count_levels(plant, i)):
        if tables.young[last, n] < tables.grown[last, n]:
            tables.grown[last, n] = tables.young[last, n]
            tables.grown_came[last, n, 0] = tables.young_came[last, n]
            tables.grown_came[last, n, 1] = start
    if end < len(tables.level) and rules.may_stop[i, end] and not rules.must_on[i, end]:
        _stop_after(plant, adders, i, start, last, tables)


@step
def _is_ahead(plant: FleetTables, i: int, t: int, tables: Tables) -> bool:
    """Whether a young run is anywhere cheaper than the grown ones, which can do all that it can."""
    for n in range(count_levels(plant, i)):  # noqa: SIM110 (a step cannot make a generator)
        if tables.young[t, n] < tables.grown[t, n]:
            return True
    return False


@step
def _stop_after(
    plant: FleetTables, adders: CostAdders, i: int, start: int, last: int, tables: Tables
) -> None:
    highest = plant.levels.stop[i]
    row = last
    window = open_window(plant, i, last)
    if plant.within_ramp and plant.ranges.stop_ceiling[i] < window.ceiling_mw:
        row = len(tables.level)
        window = narrowed(plant, window, 0, highest, plant.ranges.stop_ceiling[i])
        _fill(plant, adders, i, window, start, row, tables)
    for n in range(highest + 1):
        cost = tables.young[row, n] + plant.start_costs.stop[i]
        if cost < tables.stopped[last + 1]:
            _note_stop(tables, last + 1, cost, (n, tables.young_came[row, n], start))


@step
def _end_freely(plant: FleetTables, i: int, t: int, tables: Tables) -> bool:
    """End runs at an outage or the horizon. Say whether any grown run goes on after t."""
    is_free = t + 1 == len(tables.level) or plant.rules.out[i, t + 1]
    for n in range(count_levels(plant, i)):
        cost = tables.grown[t, n]
        if not is_free and cost < math.inf:
            return True
        if cost < tables.stopped[t + 1]:
            came = n, tables.grown_came[t, n, 0], tables.grown_came[t, n, 1]
            _note_stop(tables, t + 1, cost, came)
    return False


@step
def _note_stop(tables: Tables, t: int, cost: float, came: tuple[int, int, int]) -> None:
    tables.stopped[t] = cost
    for k in (_LEVEL, _BEFORE, _START):
        tables.stopped_came[t, k] = came[k]


@step
def _trace(plant: FleetTables, adders: CostAdders, i: int, end: int, tables: Tables) -> None:
    """Follow each run back from its end. Its young part is walked again."""
    for t in range(len(tables.level)):
        tables.level[t] = OFF
    while end > 0:
        t = end - 1
        tables.level[t] = tables.stopped_came[end, _LEVEL]
        before = tables.stopped_came[end, _BEFORE]
        start = tables.stopped_came[end, _START]
        while start == _GROWN:
            t -= 1
            tables.level[t] = before
            before, start = tables.grown_came[t, before, 0], tables.grown_came[t, before, 1]
        for young in range(start, t):
            _fill(plant, adders, i, open_window(plant, i, young), start, young, tables)
        for young in range(t - 1, start - 1, -1):
            tables.level[young] = before
            before = tables.young_came[young, before]
        end = tables.started_after[start]
