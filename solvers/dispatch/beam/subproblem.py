"""A subproblem: a few units over a run of intervals, with all else held.

It is walked forward or backward in time. Its arrays are indexed by step s of that walk and
by member j, so that the code which walks it need not know the direction. Over the outputs P_sj:

    minimise    Σ cost_sj(P_sj)
    such that   the members deliver, net of losses, what they do now      at each step
                Σ_j max(P_sj - knee_sj, 0) ≤ the reserve that is usable   at each step
                low_sj ≤ P_sj ≤ high_sj, outside every zone
                -fall_sj ≤ P_sj - P_s-1,j ≤ rise_sj

With prices in place of the first two limits, each member has a *priced cost* of its own:

    f_sj(P) = cost_sj(P) - price_sj · P + reserve_price_sj · max(P - knee_sj, 0)
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.dispatch.beam.stored_energy import MovableStore
from solvers.kernels.limits import allowed_part, is_free, window
from solvers.kernels.packed import Packed
from solvers.kernels.prices import Prices
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.jit import step


class Scope(NamedTuple):
    first: int  # the interval of step 0
    direction: int  # 1 or -1
    span: int  # steps
    size: int  # members


class Subproblem(NamedTuple):
    """Scratch space. All but the first two have the shape (steps, members), or begin with it."""

    units: Ints  # (members,)
    intervals: Ints  # (steps,)
    low: Floats  # what can be reached from the held interval at each end
    high: Floats
    rise: Floats  # ramp limits from the step before; infinite where none applies
    fall: Floats
    price: Floats  # of a MW of output, so net of marginal losses
    reserve_price: Floats
    knee: Floats
    to_go: Floats  # (steps, members, nodes): least priced cost of the later steps
    minima: Ints  # (steps, members, nodes): the nodes where priced cost, now and to go, is least
    minimum_count: Ints
    ahead: Floats  # (nodes,)
    store: MovableStore


def new_subproblem(steps: int, members: int, nodes: int, store: MovableStore) -> Subproblem:
    shape = (steps, members)
    return Subproblem(
        units=np.zeros(members, dtype=np.int64),
        intervals=np.zeros(steps, dtype=np.int64),
        low=np.zeros(shape),
        high=np.zeros(shape),
        rise=np.zeros(shape),
        fall=np.zeros(shape),
        price=np.zeros(shape),
        reserve_price=np.zeros(shape),
        knee=np.zeros(shape),
        to_go=np.zeros((*shape, nodes)),
        minima=np.zeros((*shape, nodes), dtype=np.int64),
        minimum_count=np.zeros(shape, dtype=np.int64),
        ahead=np.zeros(nodes),
        store=store,
    )


@step
def interval_of(scope: Scope, s: int) -> int:
    return scope.first + scope.direction * s


@step
def frame_member(packed: Packed, schedule: Floats, sub: Subproblem, scope: Scope, j: int) -> None:
    """Set the limits of member j, whose outputs just outside the subproblem stay as scheduled."""
    limits = packed.limits
    i = sub.units[j]
    last = scope.span - 1
    forward = scope.direction > 0
    earliest = min(scope.first, interval_of(scope, last))
    for s in range(scope.span):
        sub.intervals[s] = t = interval_of(scope, s)
        before = schedule[t - 1, i] if t == earliest and t > 0 else math.nan
        after = schedule[t + 1, i] if t == earliest + last and t + 1 < len(schedule) else math.nan
        sub.low[s, j], sub.high[s, j] = window(limits, t, i, before, after)
        sub.rise[s, j] = sub.fall[s, j] = math.inf
        if s > 0 and is_free(limits, t, i) and is_free(limits, t - scope.direction, i):
            sub.rise[s, j] = limits.up[i] if forward else limits.down[i]
            sub.fall[s, j] = limits.down[i] if forward else limits.up[i]
            low, high = sub.low[s - 1, j] - sub.fall[s, j], sub.high[s - 1, j] + sub.rise[s, j]
            sub.low[s, j], sub.high[s, j] = within(packed, sub, s, j, low, high)
    for s in range(last, 0, -1):
        low, high = sub.low[s, j] - sub.rise[s, j], sub.high[s, j] + sub.fall[s, j]
        sub.low[s - 1, j], sub.high[s - 1, j] = within(packed, sub, s - 1, j, low, high)


@step
def within(
    packed: Packed, sub: Subproblem, s: int, j: int, low: float, high: float
) -> tuple[float, float]:
    """The allowed outputs of member j at step s that lie in a range."""
    least, most = sub.low[s, j], sub.high[s, j]
    low, high = allowed_part(packed.limits.zones, sub.units[j], low, high)
    low = min(max(low, least), most)
    return low, max(min(high, most), low)


@step
def price_member(
    packed: Packed, prices: Prices, gain: Floats, sub: Subproblem, scope: Scope, j: int
) -> None:
    i = sub.units[j]
    for s in range(scope.span):
        t = interval_of(scope, s)
        sub.price[s, j] = prices.energy[t] * gain[t, i]
        sub.reserve_price[s, j] = prices.reserve[t]
        sub.knee[s, j] = packed.reserve.knee[t, i]
        if i == sub.store.member:  # it holds no reserve here, so its knee is where it turns round
            store = sub.store
            sub.knee[s, j] = sub.store.idle_mw
            sub.price[s, j] -= store.worth[t] * store.charged
            sub.reserve_price[s, j] = store.worth[t] * (store.drawn - store.charged)


@step
def charge(sub: Subproblem, s: int, j: int, mw: float) -> float:
    """What prices add to the cost of running at `mw`."""
    used = max(mw - sub.knee[s, j], 0.0)
    return float(sub.reserve_price[s, j] * used - sub.price[s, j] * mw)
