"""Merit order: the programme's answer if there were no ramp limits and no reserve.

Pieces are taken in rising order of slope / gain until the demand is met, and that ratio for the
next MWh is the price.
"""

import numpy as np

from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.packed import Packed, linearise
from solvers.kernels.prices import Prices
from solvers.model.pieces import Pieces
from solvers.model.programme import Answer
from solvers.problem.arrays import Floats
from solvers.problem.priority import nothing_unmet


def merit_order(packed: Packed, pieces: Pieces, around: Floats) -> Answer:
    """Take the cheapest pieces of each interval, with losses linearised at `around`."""
    intervals, units = around.shape
    balance = linearise(packed, around)
    gain = balance.gain
    need_mw = balance.lacking_mw(pieces.base_mw)
    owner = np.repeat(np.arange(around.size) % units, np.diff(pieces.first))
    schedule = pieces.base_mw.copy()
    price = np.zeros(intervals)
    for t in range(intervals):
        order = np.arange(pieces.first[t * units], pieces.first[(t + 1) * units])
        if order.size:
            order = order[np.argsort(pieces.slope[order] / gain[t, owner[order]], kind="stable")]
            worth = gain[t, owner[order]]
            width_mw = pieces.width_mw[order]
            left_mw = need_mw[t] - (np.cumsum(worth * width_mw) - worth * width_mw)
            schedule[t] += np.bincount(owner[order], (left_mw / worth).clip(0, width_mw), units)
            last = max(int((left_mw > -ROUNDING_MW).sum()) - 1, 0)  # where the next MWh comes from
            price[t] = pieces.slope[order[last]] / worth[last]
    unpriced = np.zeros((intervals, units))
    return Answer(
        schedule, Prices(price, 0 * price), unpriced[1:], unpriced, nothing_unmet(intervals)
    )
