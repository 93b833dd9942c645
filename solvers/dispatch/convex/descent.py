"""Moving all outputs together, downhill, by a series of linear programmes.

Each programme sees a convex surrogate that touches the cost at the present schedule P° and lies
above it nearby. That reaches the optimum of a convex problem, and polishes any other schedule.
The surrogate is the chords, within a trust region |P - P°| ≤ radius, of

    cost_i(P) + max(price, 0) · Σ_j |B_ij| · (P - P°)²
"""

from collections.abc import Iterator

import numpy as np

from solvers.dispatch.convex.bands import bands_of
from solvers.kernels.costs import unit_cost
from solvers.kernels.incumbent import Incumbent
from solvers.kernels.limits import linked
from solvers.kernels.packed import Packed
from solvers.kernels.repair import settle
from solvers.model.coupled import learned, programme_for
from solvers.model.linear import UnsolvedError
from solvers.model.pieces import NARROWEST_MW, Box, Samples, add_piece, as_pieces, knee_of
from solvers.model.programme import Answer
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.deadline import Deadline
from solvers.runtime.jit import kernel, step

_RUNGS = 4  # pieces on each side of an output
_RATIO = 3.0  # between the distances of one rung and the next
_MOST_KNOTS = 6  # more pieces on each side, which end at corners and valve points
_MOST_STEPS = 60
_NEGLIGIBLE = 1e-11  # of the cost


def descend(
    incumbent: Incumbent, knots: Samples, share: float, deadline: Deadline
) -> Iterator[Answer]:
    """Improve the best schedule, yielding each programme's answer, until no more is gained.

    `share` is the part of its range by which a unit may move at first.
    """
    packed = incumbent.packed
    limits = packed.limits
    ranges_mw = (limits.high - limits.low).max(axis=0)
    price = np.zeros(len(limits.low))
    idle = 0
    for _ in range(_MOST_STEPS):
        present = incumbent.schedule
        before = incumbent.cost
        radius_mw = share * ranges_mw
        try:
            answer = step_from(packed, knots, (present, price), radius_mw, deadline)
        except UnsolvedError:
            return
        price = answer.prices.energy
        packed = learned(packed, answer)
        incumbent.offer(settle(packed, answer.schedule))
        yield answer
        gained = before - incumbent.cost > _NEGLIGIBLE * abs(before)
        idle = 0 if gained else idle + 1
        if idle == _RUNGS or deadline.passed:
            return
        moved = (np.abs(answer.schedule - present) / radius_mw.clip(min=NARROWEST_MW)).max()
        share *= min(max(_RATIO * moved, _RATIO**-2), 1.0) if gained else _RATIO**-2


def step_from(
    packed: Packed, knots: Samples, at: tuple[Floats, Floats], radius_mw: Floats, deadline: Deadline
) -> Answer:
    """One programme, near the schedule `at[0]`. The price `at[1]` matters only with losses."""
    present, price = at
    limits = packed.limits
    bands = bands_of(limits, present)
    box = Box((present - radius_mw).clip(*bands), (present + radius_mw).clip(*bands))
    # The curvature that the losses add, overstated so that the steps do not overshoot.
    curvature = np.outer(price.clip(min=0), np.abs(packed.kron.b).sum(axis=1))
    curvature = curvature if curvature.size else np.zeros_like(present)
    pieces = as_pieces(box, *_surrogate(packed, knots, present, curvature, box))
    rise = np.diff(present, axis=0)
    tight = (rise > limits.up - NARROWEST_MW) | (-rise > limits.down - NARROWEST_MW)
    programme = programme_for(packed, pieces, present, tight & linked(limits), soft=False)
    return programme.soonest(programme.solve(deadline.remaining_seconds))


@kernel
def _surrogate(
    packed: Packed, knots: Samples, present: Floats, curvature: Floats, box: Box
) -> tuple[Ints, Floats]:
    """Pieces for each cell of `present`, to whose cost curvature · move² is added."""
    intervals, units = present.shape
    side = _RUNGS + _MOST_KNOTS
    first = np.zeros(present.size + 1, dtype=np.int64)
    rows = np.empty((3, present.size * (2 * side + 1)))
    ends = np.empty((2, side + 1))
    slopes = np.empty((2, side))
    count = 0
    for t in range(intervals):
        for i in range(units):
            mw = min(max(present[t, i], box.low[t, i]), box.high[t, i])
            below, above = (
                (mw, box.low[t, i], curvature[t, i]),
                (mw, box.high[t, i], curvature[t, i]),
            )
            down = _ladder(packed, knots, (t, i), below, ends[0], slopes[0])
            up = _ladder(packed, knots, (t, i), above, ends[1], slopes[1])
            if down > 0 and up > 0 and slopes[0, 0] > slopes[1, 0]:  # concave: take the tangent
                slopes[0, 0] = slopes[1, 0] = (slopes[0, 0] + slopes[1, 0]) / 2
            for k in range(1, down):
                slopes[0, k] = min(slopes[0, k], slopes[0, k - 1])
            for k in range(1, up):
                slopes[1, k] = max(slopes[1, k], slopes[1, k - 1])
            box.low[t, i] = ends[0, down]
            knee = knee_of(packed, t, i)
            for k in range(down - 1, -1, -1):
                count = add_piece(rows, count, ends[0, k + 1], ends[0, k], slopes[0, k], knee)
            for k in range(up):
                count = add_piece(rows, count, ends[1, k], ends[1, k + 1], slopes[1, k], knee)
            first[t * units + i + 1] = count
    return first, rows


@step
def _ladder(
    packed: Packed,
    knots: Samples,
    cell: tuple[int, int],
    span: tuple[float, float, float],
    ends: Floats,
    slopes: Floats,
) -> int:
    """Chords from an output toward the edge of its box, by way of each knot. Return how many."""
    t, i = cell
    mw, edge, curvature = span
    sign = 1.0 if edge > mw else -1.0
    reach = abs(edge - mw)
    rung = reach / _RATIO ** (_RUNGS - 1)
    covered_mw = 0.0
    count = 0
    ends[0] = mw
    cost = unit_cost(packed.costs, t, i, mw)
    while count < len(slopes) and covered_mw + NARROWEST_MW < reach:
        while rung <= covered_mw + NARROWEST_MW:
            rung *= _RATIO
        distance = min(rung, reach)
        for k in range(knots.first[i], knots.first[i + 1]):
            if covered_mw + NARROWEST_MW < sign * (knots.mw[k] - mw) < distance:
                distance = sign * (knots.mw[k] - mw)
        ends[count + 1] = mw + sign * distance
        end_cost = unit_cost(packed.costs, t, i, ends[count + 1]) + curvature * distance**2
        slopes[count] = sign * (end_cost - cost) / (distance - covered_mw)
        covered_mw = distance
        cost = end_cost
        count += 1
    return count
