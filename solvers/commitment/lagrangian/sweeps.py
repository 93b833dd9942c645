"""Planning units again one after another, each against what the others leave unmet.

There are two needs in each interval: energy, and output plus reserve. Each has a price, and a
penalty as in `tries`. With no penalty the units are independent of each other.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.commitment.lagrangian.intervals import (
    CostAdders,
    FleetTables,
    count_levels,
    least_when_on,
)
from solvers.commitment.lagrangian.paths import OFF, Tables, cheapest_path, new_tables
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.jit import is_set, kernel, step

ENERGY, AVAILABLE = range(2)
MOST_WORK = 30_000.0  # what a search gives to `Sweep.most_work`


class Market(NamedTuple):
    price: Floats  # (2, T): that of a delivered MWh is the sum of the two
    lacking_mw: Floats  # (2, T): kept up to date as units change
    gain: Floats  # (N, T): MW delivered for each MW of output
    toll: Floats  # (N, T): added to a unit's cost while it is on, to sway a search
    penalty: Floats  # (2,): by how much a price rises for each MW lacking


class Paths(NamedTuple):
    online: Bools  # (N, T)
    given_mw: Floats  # (N, 2, T): towards each need


class Sweep(NamedTuple):
    units: Ints  # in the order to plan them
    most_work: float  # for one unit's young runs, in levels; beyond, only some starts are tried
    offset: int  # which ones


class Scratch(NamedTuple):
    tables: Tables
    adders: CostAdders


def new_scratch(plant: FleetTables) -> Scratch:
    return Scratch(new_tables(plant), CostAdders(*np.zeros((6, plant.rules.out.shape[1]))))


@kernel
def replan(
    plant: FleetTables, market: Market, paths: Paths, sweep: Sweep, scratch: Scratch, stop: Ints
) -> float:
    """Return the units' total priced cost, which is infinite if it was stopped."""
    tables, adders = scratch
    total = 0.0
    for i in sweep.units:
        if is_set(stop):
            return math.inf
        _withdraw(market, paths, i, adders)
        cost = _plan(plant, paths, sweep, i, scratch)
        if cost < math.inf:
            _adopt(plant, market, paths, i, tables.level)
        for t in range(len(tables.level)):
            for need in (ENERGY, AVAILABLE):
                market.lacking_mw[need, t] -= paths.given_mw[i, need, t]
        total += cost
    return total


@step
def _withdraw(market: Market, paths: Paths, i: int, adders: CostAdders) -> None:
    """Take unit i out of the market, and set the adders that it then faces."""
    price = market.price
    lacking_mw = market.lacking_mw
    penalty = market.penalty
    for t in range(len(adders.output)):
        for need in (ENERGY, AVAILABLE):
            lacking_mw[need, t] += paths.given_mw[i, need, t]
        gain = market.gain[i, t]
        adders.toll[t] = market.toll[i, t]
        for_energy = price[ENERGY, t] + penalty[ENERGY] * lacking_mw[ENERGY, t]
        for_available = price[AVAILABLE, t] + penalty[AVAILABLE] * lacking_mw[AVAILABLE, t]
        for_available = max(for_available, 0.0)
        adders.output[t] = price[AVAILABLE, t] * (1.0 - gain) - for_energy * gain
        adders.output_squared[t] = penalty[ENERGY] * gain * gain / 2
        adders.available[t] = -for_available
        adders.available_squared[t] = penalty[AVAILABLE] / 2
        adders.useful_mw[t] = for_available / max(penalty[AVAILABLE], 1e-200)


@step
def _plan(plant: FleetTables, paths: Paths, sweep: Sweep, i: int, scratch: Scratch) -> float:
    """First with no minimum run, which is far quicker, and usually keeps it anyway."""
    tables, adders = scratch
    count = len(tables.level)
    may_pay = _screen_starts(plant, adders, i, tables.tries_start)
    if not may_pay and plant.rules.was_on[i] == 0:
        for t in range(count):
            tables.level[t] = OFF
        return 0.0
    up_steps = 1
    while True:
        cost = cheapest_path(plant, adders, i, up_steps, tables)
        if up_steps > 1 or cost == math.inf or _keeps_minimum_run(plant, i, tables.level):
            return cost
        up_steps = plant.rules.up_steps[i]
        stride = 1 + int(up_steps * count * count_levels(plant, i) / sweep.most_work)
        for t in range(1, count):
            started = paths.online[i, t] and not paths.online[i, t - 1]
            would_start = tables.level[t] != OFF and tables.level[t - 1] == OFF
            tables.tries_start[t] &= started or would_start or (t + sweep.offset) % stride == 0


@step
def _screen_starts(plant: FleetTables, adders: CostAdders, i: int, may_pay: Bools) -> bool:
    """Mark the starts that could pay, and say whether there is any.

    A run must earn its start, less what it could save a later start by keeping the unit warm.
    """
    rules = plant.rules
    costs = plant.start_costs
    best_run = 0.0
    is_any = is_needed = False
    for t in range(len(may_pay) - 1, -1, -1):
        is_needed |= rules.must_on[i, t]
        if rules.must_off[i, t]:
            best_run = math.inf
        elif not is_needed:
            best_run = least_when_on(plant, adders, i, t) + min(best_run, 0.0)
        saved = costs.dearest[i] - costs.cheapest[i] if is_any else 0.0
        may_pay[t] = is_needed or costs.cheapest[i] + best_run < saved
        is_any |= may_pay[t]
    return is_any


@step
def _keeps_minimum_run(plant: FleetTables, i: int, level: Ints) -> bool:
    rules = plant.rules
    steps = 0 if rules.was_on[i] == 0 else rules.up_steps[i]
    for t in range(len(level)):
        if level[t] != OFF:
            steps += 1
        elif 0 < steps < rules.up_steps[i] and not rules.out[i, t]:
            return False
        else:
            steps = 0
    return True


@step
def _adopt(plant: FleetTables, market: Market, paths: Paths, i: int, level: Ints) -> None:
    ranges = plant.ranges
    reach_mw = ranges.start[i] if plant.rules.was_on[i] == 0 else ranges.first_high[i]
    for t in range(len(level)):
        paths.online[i, t] = level[t] != OFF
        if level[t] == OFF:
            paths.given_mw[i, ENERGY, t] = paths.given_mw[i, AVAILABLE, t] = 0.0
            reach_mw = ranges.start[i]
            continue
        mw = plant.levels.mw[plant.levels.first[i] + level[t]]
        mw = min(max(mw, ranges.low[i, t]), ranges.high[i, t])
        available_mw = min(ranges.ceiling[i, t], mw + ranges.most_reserve[i])
        if plant.within_ramp:
            stops = t + 1 < len(level) and level[t + 1] == OFF and not plant.rules.out[i, t + 1]
            last_mw = ranges.stop_ceiling[i] if stops else math.inf
            available_mw = min(available_mw, reach_mw, last_mw)
        paths.given_mw[i, ENERGY, t] = market.gain[i, t] * mw
        paths.given_mw[i, AVAILABLE, t] = market.gain[i, t] * mw + max(available_mw - mw, 0.0)
        reach_mw = mw + ranges.up[i]
