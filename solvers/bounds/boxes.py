"""The best bound that one price gives for one interval, with each output held in a box.

The bound L(λ) is that of `relaxation`. It is concave in the price λ, and its slope is the demand
that the units' responses leave unmet. So λ strides out until one response is short and one long,
and then goes to where their two tangents cross:

    λ = λ_s + (L_l - L_s - slope_l · (λ_l - λ_s)) / (slope_s - slope_l)
"""

import math
from typing import NamedTuple

from solvers.bounds.relaxation import least_within
from solvers.bounds.segments import Segments, Terms, added
from solvers.kernels.costs import unit_cost
from solvers.kernels.limits import zone_at
from solvers.kernels.losses import deliver
from solvers.kernels.packed import FEASIBLE_MW, Packed
from solvers.problem.arrays import Floats
from solvers.runtime.jit import copy_into, kernel, step

LOW, HIGH, CENTRE = range(3)
_GAIN, _SHORT, _LONG, _LATEST, _FLOOR = range(5)
SCRATCH_ROWS = 5
_MOST_PRICES = 80


class BoxQuery(NamedTuple):
    t: int
    price: float  # where to begin
    reserve_price: float
    ceiling: float  # a bound this high is high enough
    tolerance: float
    eigenvalues: tuple[float, float]  # a range that holds those of B


class _Tangent(NamedTuple):
    price: float
    bound: float
    slope: float


@kernel
def bound_box(
    packed: Packed, segments: Segments, query: BoxQuery, box: Floats, scratch: Floats
) -> tuple[float, float, float, int]:
    """Bound the cost in `box`, whose rows are LOW, HIGH and the CENTRE for the losses.

    The centre is replaced by the relaxation's own outputs. Return the bound, its price, about
    what those outputs cost once balanced, and the unit to split (-1 if that would gain nothing).
    """
    t = query.t
    units = box.shape[1]
    wanted_mw = packed.demand_mw[t] - deliver(packed.kron, box[CENTRE], scratch[_GAIN])
    usable_mw = -packed.reserve.required[t]
    for i in range(units):
        usable_mw += packed.reserve.most[t, i]
    short = long = _Tangent(math.nan, math.nan, math.nan)
    best = -math.inf
    price = query.price
    stride = 0.01 * abs(query.price) + 1e-6
    for _ in range(_MOST_PRICES):
        value, slope = _respond(packed, segments, query, price, box, scratch)
        value += price * wanted_mw - query.reserve_price * usable_mw
        slope += wanted_mw
        best = max(best, value)
        if best >= query.ceiling:
            return best, price, math.inf, -1
        if slope > -FEASIBLE_MW:
            short = _Tangent(price, value, slope)
            copy_into(scratch[_SHORT], scratch[_LATEST])
        if slope < FEASIBLE_MW:
            long = _Tangent(price, value, slope)
            copy_into(scratch[_LONG], scratch[_LATEST])
        if math.isnan(short.price + long.price):
            price = price + math.copysign(stride, slope)
            stride = 4.0 * stride
            continue
        if abs(slope) < FEASIBLE_MW:
            break
        apart = long.bound - short.bound - long.slope * (long.price - short.price)
        apart /= short.slope - long.slope
        if short.bound + short.slope * apart - best <= query.tolerance / 10:
            break
        price = short.price + apart
    if math.isnan(short.price + long.price):
        return best, price, math.inf, -1
    share = short.slope / (short.slope - long.slope) if short.slope > long.slope else 0.0
    cost, unit = _mix(packed, query, price, share, box, scratch)
    return best, price, cost, unit


@step
def _terms(
    packed: Packed, query: BoxQuery, price: float, i: int, box: Floats, scratch: Floats
) -> Terms:
    bend = min(price * query.eigenvalues[0], price * query.eigenvalues[1])
    knee = packed.reserve.knee[query.t, i]
    return Terms(price * scratch[_GAIN, i], query.reserve_price, knee, bend, box[CENTRE, i])


@step
def _respond(
    packed: Packed, segments: Segments, query: BoxQuery, price: float, box: Floats, scratch: Floats
) -> tuple[float, float]:
    """The units' least priced cost, counted from the centre, and its slope in the price."""
    total = slope = 0.0
    curvature = query.eigenvalues[0] if price >= 0.0 else query.eigenvalues[1]
    for i in range(box.shape[1]):
        terms = _terms(packed, query, price, i, box, scratch)
        floor, mw = least_within(packed, segments, (query.t, i), box[LOW, i], box[HIGH, i], terms)
        scratch[_LATEST, i] = mw
        scratch[_FLOOR, i] = floor
        total += floor + terms.price * terms.centre
        slope += (curvature * (mw - terms.centre) - scratch[_GAIN, i]) * (mw - terms.centre)
    return total, slope


@step
def _mix(
    packed: Packed, query: BoxQuery, price: float, share: float, box: Floats, scratch: Floats
) -> tuple[float, int]:
    """Blend the two responses so that they balance, and find the unit that is most misjudged."""
    units = box.shape[1]
    mixed = scratch[_LATEST]
    for i in range(units):
        mixed[i] = scratch[_SHORT, i] + share * (scratch[_LONG, i] - scratch[_SHORT, i])
    cost = 0.0
    worst, unit = query.tolerance / units, -1
    for i in range(units):
        terms = _terms(packed, query, price, i, box, scratch)
        hourly_cost = unit_cost(packed.costs, query.t, i, mixed[i])
        if box[LOW, i] < box[HIGH, i]:
            hourly_cost = hourly_cost if zone_at(packed.limits.zones, i, mixed[i]) < 0 else math.inf
            move = mixed[i] - terms.centre
            coupled = 0.0
            for j in range(len(packed.kron.b)):
                coupled += packed.kron.b[i, j] * (mixed[j] - box[CENTRE, j])
            error = hourly_cost + added(terms, mixed[i]) - scratch[_FLOOR, i]
            error += abs(price * coupled * move) - terms.bend * move * move
            if error > worst:
                worst, unit = error, i
        cost += hourly_cost
    copy_into(box[CENTRE], mixed)
    short_mw = packed.demand_mw[query.t] - deliver(packed.kron, mixed, scratch[_GAIN])
    return cost + price * short_mw, unit
