"""A part of the problem: a few units over a run of intervals, with all else held.

A part is walked forward or backward in time. Its arrays are indexed by step s of that walk and
by member j, so that the code which walks it need not know the direction.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.jit import step
from solvers.limits import allowed_part, is_loose, window
from solvers.model import Model
from solvers.prices import Prices


class Scope(NamedTuple):
    first: int  # the interval of step 0
    direction: int  # 1 or -1
    span: int  # steps
    size: int  # members


class Part(NamedTuple):
    """Scratch space. All but `units` have the shape (steps, members), or begin with it."""

    units: Ints  # (members,)
    low: Floats  # what can be reached from the held interval at each end
    high: Floats
    rise: Floats  # ramp limits from the step before; infinite where none applies
    fall: Floats
    price: Floats  # of a MW of output, so net of marginal losses
    reserve_price: Floats
    knee: Floats
    to_go: Floats  # (steps, members, nodes): least priced cost of the later steps
    dips: Ints  # (steps, members, nodes): the nodes where priced cost, now and to go, dips
    dip_count: Ints
    ahead: Floats  # (nodes,)


def new_part(steps: int, members: int, nodes: int) -> Part:
    shape = (steps, members)
    return Part._make(
        [
            np.zeros(members, dtype=np.int64),
            *(np.zeros(shape) for _ in range(7)),
            np.zeros((*shape, nodes)),
            np.zeros((*shape, nodes), dtype=np.int64),
            np.zeros(shape, dtype=np.int64),
            np.zeros(nodes),
        ]
    )


@step
def interval_of(scope: Scope, s: int) -> int:
    return scope.first + scope.direction * s


@step
def frame_member(model: Model, schedule: Floats, part: Part, scope: Scope, j: int) -> None:
    """Set the limits of member j, whose outputs just outside the part stay as scheduled."""
    limits, i, last = model.limits, part.units[j], scope.span - 1
    forward = scope.direction > 0
    earliest = min(scope.first, interval_of(scope, last))
    for s in range(scope.span):
        t = interval_of(scope, s)
        before = schedule[t - 1, i] if t == earliest and t > 0 else math.nan
        after = schedule[t + 1, i] if t == earliest + last and t + 1 < len(schedule) else math.nan
        part.low[s, j], part.high[s, j] = window(limits, t, i, before, after)
        part.rise[s, j] = part.fall[s, j] = math.inf
        if s > 0 and is_loose(limits, t, i) and is_loose(limits, t - scope.direction, i):
            part.rise[s, j] = limits.up[i] if forward else limits.down[i]
            part.fall[s, j] = limits.down[i] if forward else limits.up[i]
            low, high = part.low[s - 1, j], part.high[s - 1, j]
            _narrow(model, part, s, j, low - part.fall[s, j], high + part.rise[s, j])
    for s in range(last, 0, -1):
        low, high = part.low[s, j], part.high[s, j]
        _narrow(model, part, s - 1, j, low - part.rise[s, j], high + part.fall[s, j])


@step
def _narrow(model: Model, part: Part, s: int, j: int, low: float, high: float) -> None:
    part.low[s, j], part.high[s, j] = within(model, part, s, j, low, high)


@step
def within(
    model: Model, part: Part, s: int, j: int, low: float, high: float
) -> tuple[float, float]:
    """The allowed outputs of member j at step s that lie in a range."""
    least, most = part.low[s, j], part.high[s, j]
    low, high = allowed_part(model.limits.zones, part.units[j], low, high)
    low = min(max(low, least), most)
    return low, max(min(high, most), low)


@step
def price_member(
    model: Model, prices: Prices, gain: Floats, part: Part, scope: Scope, j: int
) -> None:
    i = part.units[j]
    for s in range(scope.span):
        t = interval_of(scope, s)
        part.price[s, j] = prices.energy[t] * gain[t, i]
        part.reserve_price[s, j] = prices.reserve[t]
        part.knee[s, j] = model.reserve.knee[t, i]


@step
def charge(part: Part, s: int, j: int, mw: float) -> float:
    """What prices add to the cost of running at `mw`."""
    used = max(mw - part.knee[s, j], 0.0)
    return float(part.reserve_price[s, j] * used - part.price[s, j] * mw)
