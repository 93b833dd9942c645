"""The best bound that one price gives for one interval, with each output held in a box."""

import math
from typing import NamedTuple

from solvers.bounds.relaxation import least_within
from solvers.bounds.segments import Segments, Terms, added
from solvers.kernels.costs import unit_cost
from solvers.kernels.limits import zone_at
from solvers.kernels.losses import deliver
from solvers.kernels.packed import FEASIBLE_MW, Packed
from solvers.problem.arrays import Floats
from solvers.runtime.jit import kernel, step

LOW, HIGH, CENTRE = range(3)
_GAIN, _SHORT, _LONG, _LATEST, _FLOOR = range(5)
SCRATCH_ROWS = 5
_MOST_PRICES = 80


class Question(NamedTuple):
    t: int
    price: float  # where to begin
    reserve_price: float
    ceiling: float  # a bound this high is high enough
    tolerance: float
    spread: tuple[float, float]  # the range of B's eigenvalues


@kernel
def bound_box(
    packed: Packed, segments: Segments, ask: Question, box: Floats, scratch: Floats
) -> tuple[float, float, float, int]:
    """Bound the cost in `box`, whose rows are LOW, HIGH and the CENTRE for the losses.

    The centre is replaced by the relaxation's own outputs. Return the bound, its price, about
    what those outputs cost once balanced, and the unit to split (-1 if that would gain nothing).
    """
    t, units = ask.t, box.shape[1]
    wanted_mw = packed.demand_mw[t] - deliver(packed.kron, box[CENTRE], scratch[_GAIN])
    usable_mw = -packed.reserve.required[t]
    for i in range(units):
        usable_mw += packed.reserve.most[t, i]
    # The bound is concave in the price. Keep a tangent on each side of its top.
    short = long = (math.nan, math.nan, math.nan)  # price, bound, slope
    best, price, stride = -math.inf, ask.price, 0.01 * abs(ask.price) + 1e-6
    for _ in range(_MOST_PRICES):
        value, slope = _respond(packed, segments, ask, price, box, scratch)
        value += price * wanted_mw - ask.reserve_price * usable_mw
        slope += wanted_mw
        best = max(best, value)
        if best >= ask.ceiling:
            return best, price, math.inf, -1
        if slope > -FEASIBLE_MW:
            short = (price, value, slope)
            _copy(scratch[_LATEST], scratch[_SHORT])
        if slope < FEASIBLE_MW:
            long = (price, value, slope)
            _copy(scratch[_LATEST], scratch[_LONG])
        if math.isnan(short[0] + long[0]):
            price, stride = price + math.copysign(stride, slope), 4.0 * stride
            continue
        if abs(slope) < FEASIBLE_MW:
            break
        apart = (long[1] - short[1] - long[2] * (long[0] - short[0])) / (short[2] - long[2])
        if short[1] + short[2] * apart - best <= ask.tolerance / 10:
            break
        price = short[0] + apart
    if math.isnan(short[0] + long[0]):
        return best, price, math.inf, -1
    share = short[2] / (short[2] - long[2]) if short[2] > long[2] else 0.0
    cost, unit = _mix(packed, ask, (price, share), box, scratch)
    return best, price, cost, unit


@step
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@step
def _terms(
    packed: Packed, ask: Question, price: float, i: int, box: Floats, scratch: Floats
) -> Terms:
    bend = min(price * ask.spread[0], price * ask.spread[1])
    knee = packed.reserve.knee[ask.t, i]
    return Terms(price * scratch[_GAIN, i], ask.reserve_price, knee, bend, box[CENTRE, i])


@step
def _respond(
    packed: Packed, segments: Segments, ask: Question, price: float, box: Floats, scratch: Floats
) -> tuple[float, float]:
    """The units' least priced cost, counted from the centre, and its slope in the price."""
    total = slope = 0.0
    curvature = ask.spread[0] if price >= 0.0 else ask.spread[1]
    for i in range(box.shape[1]):
        terms = _terms(packed, ask, price, i, box, scratch)
        floor, mw = least_within(packed, segments, (ask.t, i), box[LOW, i], box[HIGH, i], terms)
        scratch[_LATEST, i], scratch[_FLOOR, i] = mw, floor
        total += floor + terms.price * terms.centre
        slope += (curvature * (mw - terms.centre) - scratch[_GAIN, i]) * (mw - terms.centre)
    return total, slope


@step
def _mix(
    packed: Packed, ask: Question, at: tuple[float, float], box: Floats, scratch: Floats
) -> tuple[float, int]:
    """Blend the two responses so that they balance, and find the unit that is most misjudged."""
    price, share = at
    units, mixed = box.shape[1], scratch[_LATEST]
    for i in range(units):
        mixed[i] = scratch[_SHORT, i] + share * (scratch[_LONG, i] - scratch[_SHORT, i])
    cost, worst, unit = 0.0, ask.tolerance / units, -1
    for i in range(units):
        terms, own = (
            _terms(packed, ask, price, i, box, scratch),
            unit_cost(packed.costs, ask.t, i, mixed[i]),
        )
        if box[LOW, i] < box[HIGH, i]:
            own = own if zone_at(packed.limits.zones, i, mixed[i]) < 0 else math.inf
            move, coupled = mixed[i] - terms.centre, 0.0
            for j in range(len(packed.kron.b)):
                coupled += packed.kron.b[i, j] * (mixed[j] - box[CENTRE, j])
            error = own + added(terms, mixed[i]) - scratch[_FLOOR, i]
            error += abs(price * coupled * move) - terms.bend * move * move
            if error > worst:
                worst, unit = error, i
        cost += own
    _copy(mixed, box[CENTRE])
    return cost + price * (
        packed.demand_mw[ask.t] - deliver(packed.kron, mixed, scratch[_GAIN])
    ), unit
