"""What the searches for starts are shown of a problem with couplings.

They know one balance and one reserve. So each store is kept near where a linear programme had it,
and lines act as losses do: a unit behind a line that binds is paid less, and delivers less of each
further MW. The programme that judges what they find has the true limits.

Where the couplings add `charge` to a unit's price at a schedule P0, its gain becomes

    gain' = gain + charge / price

The needs rise by Σ_i (gain' - gain) · P0, so that P0 meets them as before. Whatever of the charge
the gain does not carry, charge - price · (gain' - gain), is paid to the unit for each MWh.
"""

from typing import NamedTuple

import numpy as np

from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.commitment.lagrangian.market import Needs, needs_at
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.ranges import Ranges
from solvers.kernels.couplings.stored_energy import Stores
from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.prices import Charges
from solvers.problem.arrays import Floats

_GAIN = (0.02, 3.0)
_LEAST_PRICE = 0.3  # of a usual price: below it, a line's price says little of its effect


class OperatingPoint(NamedTuple):
    """A programme's answer, at which the couplings are taken."""

    schedule: Floats  # (T, N)
    price: Floats  # (T,)
    charges: Charges | None


def point_of(candidate: Candidate) -> OperatingPoint:
    answer = candidate.first.answer
    return OperatingPoint(candidate.first.schedule, answer.prices.energy, answer.charges)


def linearised(
    plant: FleetTables,
    near: Candidate,
    at: OperatingPoint,
    usual_price: float,
    *,
    is_relaxed: bool,
    leeway: float = 0.0,
) -> tuple[FleetTables, Needs]:
    """`leeway` is the share of its range by which a store may move."""
    needs = needs_at(near, is_relaxed=is_relaxed)
    if (couplings := near.first.packed.couplings) is None:
        return plant, needs
    charge = np.zeros_like(needs.gain) if at.charges is None else at.charges.energy.T
    gain = needs.gain
    if couplings.lines:
        gain = (gain + charge / np.maximum(at.price, _LEAST_PRICE * usual_price)).clip(*_GAIN)
    if stores := couplings.stores:
        gain[stores.columns] = needs.gain[stores.columns]
        plant = plant._replace(ranges=_stores_near(plant.ranges, stores, near, at.schedule, leeway))
    more_mw = ((gain - needs.gain) * at.schedule.T).sum(axis=0)
    paid = charge + at.price * (needs.gain - gain)
    return with_payments(plant, paid), Needs(needs.mw + more_mw, gain)


def _stores_near(
    ranges: Ranges, stores: Stores, near: Candidate, schedule: Floats, leeway: float
) -> Ranges:
    """Each store stays near the schedule, on its side of idle, and holds no more reserve."""
    rows = stores.columns
    mw = schedule.T[rows]
    idle_mw = stores.idle_mw[:, None]
    step_mw = leeway * (ranges.high[rows] - ranges.low[rows])
    least_mw = np.where(mw < idle_mw - ROUNDING_MW, ranges.low[rows], idle_mw)
    most_mw = np.where(mw > idle_mw + ROUNDING_MW, ranges.high[rows], idle_mw)
    low, high, ceiling = ranges.low.copy(), ranges.high.copy(), ranges.ceiling.copy()
    ceiling[rows] = mw + near.first.packed.held_mw(schedule).T[rows]
    low[rows] = np.minimum(np.maximum(mw - step_mw, least_mw), mw)
    high[rows] = np.minimum(mw + step_mw, most_mw).clip(mw, ceiling[rows])
    return ranges._replace(low=low, high=high, ceiling=ceiling)


def with_payments(plant: FleetTables, paid: Floats) -> FleetTables:
    """`paid` (N, T) is taken off each unit's cost for each MWh."""
    levels = plant.levels._replace(
        per_mwh=plant.levels.per_mwh - paid,
        low_cost=plant.levels.low_cost - paid * plant.ranges.low,
        high_cost=plant.levels.high_cost - paid * plant.ranges.high,
    )
    return plant._replace(levels=levels)
