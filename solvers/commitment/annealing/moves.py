"""Small random changes of statuses: one unit over a few intervals, and others that stand in."""

import math
from typing import NamedTuple

import numpy as np

from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.jit import draw, step

MOST_MEMBERS = 3
_ODDS_ANYWHERE = 0.15
_ODDS_WHOLE = 0.3
_ODDS_OF_ANOTHER = 0.6
_ODDS_OF_EXCHANGE = 0.15
_MOST_DRAWS = 12  # in search of a unit to stand in


class Move(NamedTuple):
    members: Ints  # (MOST_MEMBERS,): rows of the statuses that are searched
    online: Bools  # (MOST_MEMBERS, T)
    switching_cost: Floats  # (MOST_MEMBERS,)


@step
def cost_if_valid(plant: FleetTables, i: int, online: Bools) -> float:
    """What unit i pays to start and stop; infinite if these statuses break a rule."""
    rules = plant.rules
    costs = plant.start_costs
    cost = 0.0
    was_on = online[0] if math.isnan(rules.was_on[i]) else rules.was_on[i] == 1
    since = -1  # the last change
    for t in range(len(online)):
        if rules.must_off[i, t] if online[t] else rules.must_on[i, t]:
            return math.inf
        if online[t] == was_on:
            continue
        if online[t]:
            if not rules.may_start[i, t] or (since >= 0 and t - since < rules.down_steps[i]):
                return math.inf
            cost += costs.first[i, t] if since < 0 else costs.after_steps[i, t - since]
        elif not rules.out[i, t]:
            if not rules.may_stop[i, t] or (since >= 0 and t - since < rules.up_steps[i]):
                return math.inf
            cost += costs.stop[i]
        was_on = online[t]
        since = t
    return cost


@step
def propose(
    plant: FleetTables, units: Ints, online: Bools, move: Move, rng: np.random.Generator
) -> int:
    """Fill `move` with valid statuses, and return how many units it changes."""
    m = draw(rng, len(units))
    if rng.random() < _ODDS_OF_EXCHANGE:
        return _exchange(plant, units, online, m, move, rng)
    first, end = _choose_span(plant, units[m], online[m], rng)
    turns_on = not online[m, first]
    size = 0
    for _ in range(_MOST_DRAWS):
        status = turns_on if size == 0 else not turns_on  # the others stand in for the first
        for t in range(online.shape[1]):
            move.online[size, t] = status if first <= t < end else online[m, t]
        move.switching_cost[size] = cost_if_valid(plant, units[m], move.online[size])
        if move.switching_cost[size] < math.inf:
            move.members[size] = m
            size += 1
            if size == MOST_MEMBERS or rng.random() > _ODDS_OF_ANOTHER / size:
                break
        if size == 0:
            break
        m = _stand_in(online, move, size, first + draw(rng, end - first), turns_on, rng)
        if m < 0:
            break
    return size


@step
def _exchange(
    plant: FleetTables, units: Ints, online: Bools, m: int, move: Move, rng: np.random.Generator
) -> int:
    """Two units take each other's statuses over a span, often up to an end of the horizon."""
    count = online.shape[1]
    other = draw(rng, len(units))
    first, end = draw(rng, 2 * count) - count, draw(rng, 2 * count)
    move.members[0], move.members[1] = m, other
    differs = False
    for t in range(count):
        is_swapped = first <= t <= end and online[m, t] != online[other, t]
        move.online[0, t] = online[m, t] ^ is_swapped
        move.online[1, t] = online[other, t] ^ is_swapped
        differs |= is_swapped
    for j in range(2):
        move.switching_cost[j] = cost_if_valid(plant, units[move.members[j]], move.online[j])
    return 2 if differs and move.switching_cost[0] + move.switching_cost[1] < math.inf else 0


@step
def _stretch(online: Bools, t: int) -> tuple[int, int]:
    """The intervals around t that have its status."""
    first, end = t, t + 1
    while first > 0 and online[first - 1] == online[t]:
        first -= 1
    while end < len(online) and online[end] == online[t]:
        end += 1
    return first, end


@step
def _choose_span(
    plant: FleetTables, i: int, online: Bools, rng: np.random.Generator
) -> tuple[int, int]:
    """Intervals of one status: usually at one end of their stretch, or all of it."""
    t = draw(rng, len(online))
    if rng.random() < 0.5:  # so that short stretches get their share
        t = _stretch(online, t)[1] % len(online)
    first, end = _stretch(online, t)
    odds = rng.random()
    steps = 1 + int((end - first) * rng.random() ** 4)
    if odds < _ODDS_ANYWHERE:
        least = plant.rules.down_steps[i] if online[t] else plant.rules.up_steps[i]
        t = first + draw(rng, end - first)
        return t, min(t + least + steps - 1, end)
    if odds < _ODDS_ANYWHERE + _ODDS_WHOLE:
        return first, end
    return (first, first + steps) if rng.random() < 0.5 else (end - steps, end)


@step
def _stand_in(
    online: Bools, move: Move, size: int, t: int, status: bool, rng: np.random.Generator
) -> int:
    """Another unit that has this status in this interval, or -1."""
    for _ in range(_MOST_DRAWS):
        m = draw(rng, len(online))
        if online[m, t] == status and m != move.members[0] and m != move.members[size - 1]:
            return m
    return -1
