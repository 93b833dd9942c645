"""Cost to go: the look-ahead that hour-by-hour methods lack.

At fixed prices a unit is a shortest path through its nodes over time. For each step and node,
this tabulates the least priced cost of the remaining steps, and from it lists the outputs worth
trying next.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.costs import unit_cost
from solvers.jit import step
from solvers.limits import ROUNDING_MW
from solvers.model import Model
from solvers.refine.nodes import MINUS_DOWN, MINUS_UP, PLUS_DOWN, PLUS_UP, Nodes, place_of, value_at
from solvers.refine.part import Part, Scope, charge, within

MOST_CHOICES = 8


class Choices(NamedTuple):
    """For each member, the outputs worth trying at one step, best first."""

    mw: Floats  # (members, MOST_CHOICES), as are the next three
    cost: Floats
    to_go: Floats
    priced: Floats  # cost, charge and cost to go together
    listed: Ints  # (members,), as are the next two
    low: Floats
    high: Floats


def new_choices(members: int) -> Choices:
    def table() -> Floats:
        return np.zeros((members, MOST_CHOICES))

    count = np.zeros(members, dtype=np.int64)
    return Choices(table(), table(), table(), table(), count, np.zeros(members), np.zeros(members))


@step
def tabulate(model: Model, nodes: Nodes, part: Part, scope: Scope, j: int) -> int:
    """Fill `to_go` and `dips` for member j, last step first. Return the nodes visited."""
    i, ahead, work = part.units[j], part.ahead, 0
    first = nodes.first[i]
    next_low = next_high = least_ahead = 0.0
    for s in range(scope.span - 1, -1, -1):
        low, high = place_of(nodes, i, part.low[s, j]), place_of(nodes, i, part.high[s, j])
        start, end = int(low), math.ceil(high) + 1
        to_go = part.to_go[s, j]
        if s == scope.span - 1 or math.isinf(min(part.rise[s + 1, j], part.fall[s + 1, j])):
            for n in range(start, end):
                to_go[n] = least_ahead
        else:
            _look_ahead(nodes, part, scope, s, j, (start, end), (next_low, next_high))
        for n in range(start, end):
            ahead[n] = to_go[n] + nodes.cost[first + n] + charge(part, s, j, nodes.mw[first + n])
        if part.low[s, j] == part.high[s, j]:  # pinned, perhaps where there are no nodes
            mw = part.low[s, j]
            exact = value_at(to_go, 0, low) + unit_cost(model.costs, i, mw) + charge(part, s, j, mw)
            ahead[start] = ahead[end - 1] = exact
        least_ahead = min(value_at(ahead, 0, low), value_at(ahead, 0, high))
        count = 0
        for n in range(start + 1, end - 1):
            if ahead[n] < ahead[n - 1] and ahead[n] <= ahead[n + 1]:
                part.dips[s, j, count] = n
                least_ahead = min(least_ahead, ahead[n])
                count += 1
        part.dip_count[s, j] = count
        next_low, next_high = low, high
        work += end - start + 16
    return work


@step
def _look_ahead(
    nodes: Nodes,
    part: Part,
    scope: Scope,
    s: int,
    j: int,
    own: tuple[int, int],
    allowed: tuple[float, float],
) -> None:
    """For the nodes `own` of step s, the least of `ahead` over one ramp step, within `allowed`.

    The least value in a window is at one of its ends, or at a dip inside it.
    """
    first, to_go, ahead = nodes.first[part.units[j]], part.to_go[s, j], part.ahead
    forward = scope.direction > 0
    top, bottom = (PLUS_UP, MINUS_DOWN) if forward else (PLUS_DOWN, MINUS_UP)
    from_above, from_below = (PLUS_DOWN, MINUS_UP) if forward else (PLUS_UP, MINUS_DOWN)
    for n in range(own[0], own[1]):
        low = min(max(nodes.shifted[bottom, first + n], allowed[0]), allowed[1])
        high = min(max(nodes.shifted[top, first + n], allowed[0]), allowed[1])
        to_go[n] = min(value_at(ahead, 0, low), value_at(ahead, 0, high))
    for d in range(part.dip_count[s + 1, j]):
        dip = part.dips[s + 1, j, d]
        start = max(math.ceil(nodes.shifted[from_below, first + dip]), own[0])
        end = min(int(nodes.shifted[from_above, first + dip]) + 1, own[1])
        least = ahead[dip]
        for n in range(start, end):
            to_go[n] = min(to_go[n], least)


@step
def list_choices(
    model: Model, nodes: Nodes, part: Part, choices: Choices, at: tuple[int, int], before: float
) -> None:
    """List the dips and ends of a member's window at (step, member), coming from `before`."""
    s, j = at
    first = nodes.first[part.units[j]]
    low, high = within(model, part, s, j, before - part.fall[s, j], before + part.rise[s, j])
    choices.low[j], choices.high[j], choices.listed[j] = low, high, 0
    for d in range(part.dip_count[s, j]):
        n = part.dips[s, j, d]
        mw = nodes.mw[first + n]
        if low + ROUNDING_MW < mw < high - ROUNDING_MW:
            _insert(part, choices, at, mw, nodes.cost[first + n], part.to_go[s, j, n])
    offer(model, nodes, part, choices, at, low)
    offer(model, nodes, part, choices, at, high)


@step
def offer(
    model: Model, nodes: Nodes, part: Part, choices: Choices, at: tuple[int, int], mw: float
) -> None:
    """List one more allowed output, if it is in the window and not listed yet."""
    s, j = at
    if not choices.low[j] <= mw <= choices.high[j]:
        return
    for c in range(choices.listed[j]):
        if abs(choices.mw[j, c] - mw) <= ROUNDING_MW:
            return
    i = part.units[j]
    to_go = value_at(part.to_go[s, j], 0, place_of(nodes, i, mw))
    _insert(part, choices, at, mw, unit_cost(model.costs, i, mw), to_go)


@step
def _insert(
    part: Part, choices: Choices, at: tuple[int, int], mw: float, cost: float, to_go: float
) -> None:
    s, j = at
    priced, c = cost + charge(part, s, j, mw) + to_go, choices.listed[j]
    if c == MOST_CHOICES:
        c -= 1
        if priced >= choices.priced[j, c]:
            return
    choices.listed[j] = c + 1
    while c > 0 and choices.priced[j, c - 1] > priced:
        choices.mw[j, c], choices.cost[j, c] = choices.mw[j, c - 1], choices.cost[j, c - 1]
        choices.to_go[j, c] = choices.to_go[j, c - 1]
        choices.priced[j, c] = choices.priced[j, c - 1]
        c -= 1
    choices.mw[j, c], choices.cost[j, c] = mw, cost
    choices.to_go[j, c], choices.priced[j, c] = to_go, priced
