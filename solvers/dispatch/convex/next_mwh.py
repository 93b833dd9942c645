"""The price that is published: what the next MWh of demand costs.

It is a property of the problem, so it is the same wherever a search stopped. At a limit a linear
programme has many prices, from the last MWh's to the next one's. Coal of 50 to 200 MW at 20 and gas
of 10 to 100 MW at 50 serve 210 MW: any price from 20 to 50 fits, and the next MWh costs 50. So
where the programme leaves a choice, it is solved again with a little more demand.
"""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.dispatch.convex.merit import merit_order
from solvers.kernels.limits import ROUNDING_MW, linked
from solvers.kernels.packed import Packed
from solvers.kernels.reserve import Reserve, held_reserve_mw
from solvers.model.coupled import CoupledProgramme, programme_for
from solvers.model.line_rows import OnLines
from solvers.model.linear import UnsolvedError
from solvers.model.pieces import Box, Pieces, cut_to, envelope, envelope_samples, knots_of
from solvers.model.programme import Answer
from solvers.problem.arrays import Floats, Ints
from solvers.problem.priority import Priority
from solvers.problem.units import Unit

_NEARBY_MW = 1e-3
_MORE_MW = 1e-5
MOST_PRICED_CELLS = 3000  # intervals beyond so many outputs are priced in merit order
_PIECES_WANTED = 10_000
_PIECES_A_CURVE = 8, 64
_COLUMN_BUDGET = 200_000  # over all the solves with more demand


class NextMwh(NamedTuple):
    price: Floats  # (T,), for demand that is shared out
    on_lines: OnLines | None


def marginal_price(packed: Packed, units: Sequence[Unit], optimum: Floats) -> NextMwh:
    """From the slopes of convex costs at their optimum."""
    low, high = packed.limits.low, packed.limits.high
    box = Box((optimum - _NEARBY_MW).clip(low, high), (optimum + _NEARBY_MW).clip(low, high))
    return _next_mwh(packed, envelope(packed, knots_of(units), box), optimum)


def hull_price(packed: Packed, units: Sequence[Unit], feasible: Floats) -> NextMwh:
    """With each cost replaced by its convex hull over the unit's whole range.

    The hull over only what a unit can reach would swing with the valve-point ripple.
    """
    count = int(np.clip(_PIECES_WANTED // feasible.size, *_PIECES_A_CURVE))
    rated = Box(
        low=np.full_like(feasible, [unit.min_mw for unit in units]),
        high=np.full_like(feasible, [unit.max_mw for unit in units]),
    )
    hull = envelope(packed, envelope_samples(units, count), rated)
    pieces = cut_to(hull, Box(packed.limits.low, packed.limits.high))
    head = max(MOST_PRICED_CELLS // len(units), 2)
    if head >= len(feasible) or packed.couplings:
        return _next_mwh(packed, pieces, feasible)
    price = merit_order(packed, pieces, feasible).prices.energy
    first = _next_mwh(_head_of(packed, head), _first_pieces(pieces, head), feasible[:head])
    return first._replace(price=np.append(first.price, price[head:]))


def _head_of(packed: Packed, count: int) -> Packed:
    limits = packed.limits
    return packed._replace(
        limits=limits._replace(low=limits.low[:count], high=limits.high[:count]),
        reserve=Reserve._make(rows[:count] for rows in packed.reserve),
        demand_mw=packed.demand_mw[:count],
    )


def _first_pieces(pieces: Pieces, count: int) -> Pieces:
    first = pieces.first[: pieces.base_mw[:count].size + 1]
    columns = (values[: first[-1]] for values in (pieces.start_mw, pieces.width_mw, pieces.slope))
    return Pieces(pieces.base_mw[:count], first, *columns)


def _next_mwh(packed: Packed, pieces: Pieces, feasible: Floats) -> NextMwh:
    """Where no more can be given at all, the price stays that of the last MWh."""
    try:
        programme = programme_for(packed, pieces, feasible, soft=False)
        answer = programme.solve()
    except UnsolvedError:
        return _of(merit_order(packed, pieces, feasible))
    found = _of(answer)
    with contextlib.suppress(UnsolvedError):
        if isinstance(programme, CoupledProgramme):
            in_doubt = programme.prices_in_doubt()
            rank = np.where(in_doubt, np.cumsum(in_doubt) - 1, -1)
        else:
            rank = _rank_in_doubt(packed, pieces, answer.schedule)
        for turn in range(min(rank.max() + 1, _COLUMN_BUDGET // (len(pieces.slope) + 1) + 1)):
            intervals = np.flatnonzero(rank == turn)
            more = programme.with_more_demand(intervals, _MORE_MW)
            served = intervals[more.unmet[Priority.BALANCE, intervals] <= ROUNDING_MW]
            found = _updated(found, _of(more), served)
        if isinstance(programme, CoupledProgramme) and found.on_lines:
            is_cut_off, price = programme.with_more_where_cut_off(_MORE_MW)
            np.copyto(found.on_lines.of_parts, price - found.price[:, None], where=is_cut_off)
    return found


def _of(answer: Answer) -> NextMwh:
    return NextMwh(answer.prices.energy, answer.on_lines)


def _updated(found: NextMwh, later: NextMwh, intervals: Ints) -> NextMwh:
    """A later answer watches the same limits, and perhaps more."""
    found.price[intervals] = later.price[intervals]
    if not (found.on_lines and later.on_lines):
        return found
    monitored = later.on_lines.monitored
    before, after = found.on_lines.shadow_price, later.on_lines.shadow_price
    found.on_lines.of_parts[intervals] = later.on_lines.of_parts[intervals]
    before = np.pad(before, (0, len(after) - len(before)))
    shadow_price = np.where(np.isin(monitored.interval, intervals), after, before)
    return found._replace(
        on_lines=found.on_lines._replace(monitored=monitored, shadow_price=shadow_price)
    )


def _rank_in_doubt(packed: Packed, pieces: Pieces, schedule: Floats) -> Ints:
    """(T,): each interval's place in its block, or -1 where the block's prices are the only ones.

    A block is a run of intervals that binding ramps tie together, so blocks can be tried side by
    side. Its prices are unique if as many pieces are partly taken as there are binding limits.
    """
    limits = packed.limits
    intervals, units = schedule.shape
    rise = np.diff(schedule, axis=0)
    binds = (rise > limits.up - _MORE_MW) | (-rise > limits.down - _MORE_MW)
    spare_mw = held_reserve_mw(packed.reserve, schedule) - packed.reserve.required
    is_scarce = (packed.reserve.required > 0) & (spare_mw < _MORE_MW)
    holds_back = np.isfinite(packed.reserve.rise[1:]) & is_scarce[1:, None]
    ramps = np.concatenate([[0], (binds & linked(limits)).sum(axis=1) + holds_back.sum(axis=1)])
    binding = 1 + ramps + is_scarce
    cell = np.repeat(np.arange(schedule.size), np.diff(pieces.first))
    taken_mw = schedule.ravel()[cell] - pieces.start_mw
    partly = (taken_mw > _MORE_MW) & (taken_mw < pieces.width_mw - _MORE_MW)
    free = np.bincount(cell[partly] // units, minlength=intervals)
    block = np.cumsum(ramps == 0) - 1
    in_doubt = np.bincount(block, binding - free) > 0
    return np.where(in_doubt[block], np.arange(intervals) - np.flatnonzero(ramps == 0)[block], -1)
