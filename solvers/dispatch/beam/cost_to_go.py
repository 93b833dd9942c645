"""Cost to go: the look-ahead that hour-by-hour methods lack.

At fixed prices a member is a shortest path through its nodes. With f_s the priced cost of
`subproblem`, the cost to go from output P at step s is

    V_last(P) = 0
    V_s(P) = min f_s+1(P') + V_s+1(P')   over allowed P' from P - fall to P + rise

`to_go` holds V_s at the nodes, and `ahead` f_s + V_s. The outputs worth trying at a step are the
local minima of f_s + V_s within the ramp window, and the window's ends.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.dispatch.beam.nodes import (
    MINUS_DOWN,
    MINUS_UP,
    PLUS_DOWN,
    PLUS_UP,
    Nodes,
    place_of,
    value_at,
)
from solvers.dispatch.beam.subproblem import Scope, Subproblem, charge, within
from solvers.kernels.costs import at_prices, unit_cost
from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.packed import Packed
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.jit import step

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
    return Choices(
        mw=np.zeros((members, MOST_CHOICES)),
        cost=np.zeros((members, MOST_CHOICES)),
        to_go=np.zeros((members, MOST_CHOICES)),
        priced=np.zeros((members, MOST_CHOICES)),
        listed=np.zeros(members, dtype=np.int64),
        low=np.zeros(members),
        high=np.zeros(members),
    )


@step
def tabulate(packed: Packed, nodes: Nodes, sub: Subproblem, scope: Scope, j: int) -> int:
    """Fill `to_go` and `minima` for member j, last step first. Return the nodes visited."""
    i = sub.units[j]
    ahead = sub.ahead
    work = 0
    first = nodes.first[i]
    next_low = next_high = least_ahead = 0.0
    for s in range(scope.span - 1, -1, -1):
        low, high = place_of(nodes, i, sub.low[s, j]), place_of(nodes, i, sub.high[s, j])
        start, end = int(low), math.ceil(high) + 1
        to_go = sub.to_go[s, j]
        if s == scope.span - 1 or math.isinf(min(sub.rise[s + 1, j], sub.fall[s + 1, j])):
            for n in range(start, end):
                to_go[n] = least_ahead
        else:
            _look_ahead(nodes, sub, scope, s, j, (start, end), (next_low, next_high))
        costs = packed.costs
        t = sub.intervals[s]
        at = nodes.cost_first[costs.shape[t, i]]
        scale, per_mwh = costs.scale[t, i], costs.per_mwh[t, i]
        for n in range(start, end):
            mw = nodes.mw[first + n]
            ahead[n] = to_go[n] + scale * nodes.cost[at + n] + per_mwh * mw + charge(sub, s, j, mw)
        if sub.low[s, j] == sub.high[s, j]:  # fixed, perhaps where there are no nodes
            mw = sub.low[s, j]
            exact = value_at(to_go, 0, low) + unit_cost(costs, t, i, mw) + charge(sub, s, j, mw)
            ahead[start] = ahead[end - 1] = exact
        least_ahead = min(value_at(ahead, 0, low), value_at(ahead, 0, high))
        count = 0
        for n in range(start + 1, end - 1):
            if ahead[n] < ahead[n - 1] and ahead[n] <= ahead[n + 1]:
                sub.minima[s, j, count] = n
                least_ahead = min(least_ahead, ahead[n])
                count += 1
        sub.minimum_count[s, j] = count
        next_low, next_high = low, high
        work += end - start + 16
    return work


@step
def _look_ahead(
    nodes: Nodes,
    sub: Subproblem,
    scope: Scope,
    s: int,
    j: int,
    span: tuple[int, int],
    allowed: tuple[float, float],
) -> None:
    """For a `span` of nodes at step s, the least of `ahead` over one ramp step, within `allowed`.

    The least value in a window is at one of its ends, or at a local minimum inside it.
    """
    first = nodes.first[sub.units[j]]
    to_go = sub.to_go[s, j]
    ahead = sub.ahead
    forward = scope.direction > 0
    top, bottom = (PLUS_UP, MINUS_DOWN) if forward else (PLUS_DOWN, MINUS_UP)
    from_above, from_below = (PLUS_DOWN, MINUS_UP) if forward else (PLUS_UP, MINUS_DOWN)
    for n in range(span[0], span[1]):
        low = min(max(nodes.shifted[bottom, first + n], allowed[0]), allowed[1])
        high = min(max(nodes.shifted[top, first + n], allowed[0]), allowed[1])
        to_go[n] = min(value_at(ahead, 0, low), value_at(ahead, 0, high))
    for d in range(sub.minimum_count[s + 1, j]):
        node = sub.minima[s + 1, j, d]
        start = max(math.ceil(nodes.shifted[from_below, first + node]), span[0])
        end = min(int(nodes.shifted[from_above, first + node]) + 1, span[1])
        least = ahead[node]
        for n in range(start, end):
            to_go[n] = min(to_go[n], least)


@step
def list_choices(
    packed: Packed,
    nodes: Nodes,
    sub: Subproblem,
    choices: Choices,
    at: tuple[int, int],
    before: float,
) -> None:
    """List the minima and ends of a member's window at (step, member), coming from `before`."""
    s, j = at
    t = sub.intervals[s]
    i = sub.units[j]
    first = nodes.first[i]
    cost_first = nodes.cost_first[packed.costs.shape[t, i]]
    low, high = within(packed, sub, s, j, before - sub.fall[s, j], before + sub.rise[s, j])
    choices.low[j], choices.high[j] = low, high
    choices.listed[j] = 0
    for d in range(sub.minimum_count[s, j]):
        n = sub.minima[s, j, d]
        mw = nodes.mw[first + n]
        if low + ROUNDING_MW < mw < high - ROUNDING_MW:
            cost = at_prices(packed.costs, t, i, mw, nodes.cost[cost_first + n])
            _insert(sub, choices, at, mw, cost, sub.to_go[s, j, n])
    offer(packed, nodes, sub, choices, at, low)
    offer(packed, nodes, sub, choices, at, high)


@step
def offer(
    packed: Packed, nodes: Nodes, sub: Subproblem, choices: Choices, at: tuple[int, int], mw: float
) -> None:
    """List one more allowed output, if it is in the window and not listed yet."""
    s, j = at
    if not choices.low[j] <= mw <= choices.high[j]:
        return
    for c in range(choices.listed[j]):
        if abs(choices.mw[j, c] - mw) <= ROUNDING_MW:
            return
    i = sub.units[j]
    to_go = value_at(sub.to_go[s, j], 0, place_of(nodes, i, mw))
    _insert(sub, choices, at, mw, unit_cost(packed.costs, sub.intervals[s], i, mw), to_go)


@step
def _insert(
    sub: Subproblem, choices: Choices, at: tuple[int, int], mw: float, cost: float, to_go: float
) -> None:
    s, j = at
    priced = cost + charge(sub, s, j, mw) + to_go
    c = choices.listed[j]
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
    choices.to_go[j, c] = to_go
    choices.priced[j, c] = priced
