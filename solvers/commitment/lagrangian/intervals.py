"""One step of a unit's path: the priced cost of each level in an interval, and the way there.

Reserve is priced as *output plus reserve*. For most units that depends only on the level before,
so a step is a sliding minimum. For a unit whose `max_reserve_mw` binds sooner than its ramp, it
depends only on the level itself. Either way it is never less than the truth.
"""

import math
from typing import NamedTuple

from solvers.commitment.lagrangian.levels import Levels
from solvers.commitment.statuses.ranges import Ranges
from solvers.commitment.statuses.rules import Rules
from solvers.commitment.statuses.start_costs import StartCosts
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.jit import step


class FleetTables(NamedTuple):
    """All that planning one unit needs to know of the fleet."""

    rules: Rules
    ranges: Ranges
    levels: Levels
    start_costs: StartCosts
    within_ramp: bool


class CostAdders(NamedTuple):
    """What output P and output plus reserve A add to a unit's cost, in each interval:

    toll + P · (output + output_squared · P) + A · (available + available_squared · A)

    where A counts only up to `useful_mw`.
    """

    toll: Floats
    output: Floats
    output_squared: Floats
    available: Floats
    available_squared: Floats
    useful_mw: Floats


class Window(NamedTuple):
    """The levels allowed in an interval, and the most that output and reserve come to."""

    t: int
    lowest: int
    highest: int
    ceiling_mw: float


class Slide(NamedTuple):
    """Scratch space for a sliding minimum: a queue of levels whose costs rise."""

    carried: Floats  # the costs
    queue: Ints


@step
def count_levels(plant: FleetTables, i: int) -> int:
    return int(plant.levels.first[i + 1] - plant.levels.first[i])


@step
def open_window(plant: FleetTables, i: int, t: int) -> Window:
    levels = plant.levels
    return Window(t, levels.lowest[i, t], levels.highest[i, t], plant.ranges.ceiling[i, t])


@step
def narrowed(
    plant: FleetTables, window: Window, lowest: int, highest: int, limit_mw: float
) -> Window:
    ceiling_mw = min(window.ceiling_mw, limit_mw) if plant.within_ramp else window.ceiling_mw
    return Window(window.t, max(window.lowest, lowest), min(window.highest, highest), ceiling_mw)


@step
def _for_available(adders: CostAdders, t: int, mw: float) -> float:
    mw = min(mw, adders.useful_mw[t])
    return float(mw * (adders.available[t] + adders.available_squared[t] * mw))


@step
def _for_output(
    plant: FleetTables, adders: CostAdders, i: int, t: int, n: int
) -> tuple[float, float]:
    """The output at level n, and its cost with the adders for it."""
    levels = plant.levels
    ranges = plant.ranges
    mw = levels.mw[levels.first[i] + n]
    of_shape = levels.cost[levels.cost_first[i, t] + n]
    cost = levels.scale[i, t] * of_shape + levels.per_mwh[i, t] * mw
    if mw < ranges.low[i, t]:
        mw, cost = ranges.low[i, t], levels.low_cost[i, t]
    elif mw > ranges.high[i, t]:
        mw, cost = ranges.high[i, t], levels.high_cost[i, t]
    return mw, cost + adders.toll[t] + mw * (adders.output[t] + adders.output_squared[t] * mw)


@step
def least_when_on(plant: FleetTables, adders: CostAdders, i: int, t: int) -> float:
    """No level costs less than this in interval t, wherever it is reached from."""
    least = math.inf
    for n in range(plant.levels.lowest[i, t], plant.levels.highest[i, t] + 1):
        least = min(least, _for_output(plant, adders, i, t, n)[1])
    return least + _for_available(adders, t, plant.ranges.ceiling[i, t])


@step
def begin(
    plant: FleetTables, adders: CostAdders, i: int, window: Window, spent: float, row: Floats
) -> None:
    """Fill `row` for the first interval of a run."""
    for n in range(count_levels(plant, i)):
        row[n] = math.inf
    for n in range(window.lowest, window.highest + 1):
        mw, cost = _for_output(plant, adders, i, window.t, n)
        available_mw = min(window.ceiling_mw, mw + plant.ranges.most_reserve[i])
        row[n] = spent + cost + _for_available(adders, window.t, available_mw)


@step
def advance(
    plant: FleetTables,
    adders: CostAdders,
    i: int,
    window: Window,
    before: Floats,
    row: Floats,
    came: Ints,
    slide: Slide,
) -> None:
    """Fill `row` from the row `before`, and `came` with the level that each entry comes from."""
    levels = plant.levels
    ranges = plant.ranges
    carried, queue = slide
    first = levels.first[i]
    count = count_levels(plant, i)
    most_reserve = ranges.most_reserve[i]
    span_mw = levels.mw[first + count - 1] - levels.mw[first]
    by_ramp = plant.within_ramp and ranges.up[i] < min(span_mw, most_reserve + 1e-9)
    for n in range(count):
        row[n] = math.inf
    if window.lowest > window.highest:
        return
    if not by_ramp and levels.below[first + count - 1] == 0 and levels.above[first] == count - 1:
        cheapest, least = _cheapest(before, count)  # no ramp binds, so every level comes from it
        begin(plant, adders, i, window, least, row)
        for n in range(window.lowest, window.highest + 1):
            came[n] = cheapest
        return
    head = tail = 0
    entered = levels.below[first + window.lowest]
    for n in range(window.lowest, window.highest + 1):
        while entered <= levels.above[first + n]:
            value = before[entered]
            if by_ramp:
                reach_mw = min(window.ceiling_mw, levels.mw[first + entered] + ranges.up[i])
                value += _for_available(adders, window.t, reach_mw)
            while tail > head and carried[tail - 1] >= value:
                tail -= 1
            carried[tail], queue[tail] = value, entered
            tail += 1
            entered += 1
        while queue[head] < levels.below[first + n]:
            head += 1
        mw, cost = _for_output(plant, adders, i, window.t, n)
        if not by_ramp:
            cost += _for_available(adders, window.t, min(window.ceiling_mw, mw + most_reserve))
        row[n], came[n] = carried[head] + cost, queue[head]


@step
def _cheapest(row: Floats, count: int) -> tuple[int, float]:
    cheapest, least = 0, math.inf
    for n in range(count):
        if row[n] < least:
            cheapest, least = n, row[n]
    return cheapest, least
