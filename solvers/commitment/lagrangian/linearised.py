"""What the searches for starts are shown of a problem with couplings.

They know one balance and one reserve. So each store is kept near where a linear programme had it,
and lines act as losses do: a unit behind a line that binds is paid less, and delivers less of each
further MW. The programme that judges what they find has the true limits.
"""

from typing import NamedTuple

import numpy as np

from solvers.commitment.lagrangian.intervals import Plant
from solvers.commitment.lagrangian.market import Needs, held_by, needs_at
from solvers.commitment.statuses.candidates import Candidate
from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.prices import Charges
from solvers.problem.arrays import Floats

_GAIN = (0.02, 3.0)
_LEAST_PRICE = 0.3  # of a usual price: below it, a line's price says little of its effect


class Point(NamedTuple):
    """A programme's answer, at which the couplings are taken."""

    schedule: Floats  # (T, N)
    price: Floats  # (T,)
    charges: Charges | None


def point_of(candidate: Candidate) -> Point:
    answer = candidate.first.answer
    return Point(candidate.first.schedule, answer.prices.energy, answer.charges)


def linearised(
    plant: Plant, near: Candidate, at: Point, usual: float, *, is_relaxed: bool, leeway: float = 0.0
) -> tuple[Plant, Needs]:
    """`leeway` is the share of its range by which a store may move."""
    needs, couplings = needs_at(near, is_relaxed=is_relaxed), near.first.packed.couplings
    if couplings is None:
        return plant, needs
    added = np.zeros_like(needs.gain) if at.charges is None else at.charges.energy.T
    gain = needs.gain
    if couplings.lines:
        gain = (gain + added / np.maximum(at.price, _LEAST_PRICE * usual)).clip(*_GAIN)
    if stores := couplings.stores:
        own, ranges = stores.columns, plant.ranges
        gain[own], mw = needs.gain[own], at.schedule.T[own]
        low, high, ceiling = (x.copy() for x in ranges[:3])
        idle_mw, step_mw = stores.idle_mw[:, None], leeway * (high[own] - low[own])
        ceiling[own] = mw + held_by(near, at.schedule).T[own]
        low[own] = np.maximum(mw - step_mw, np.where(mw < idle_mw - ROUNDING_MW, low[own], idle_mw))
        high[own] = np.minimum(
            mw + step_mw, np.where(mw > idle_mw + ROUNDING_MW, high[own], idle_mw)
        )
        low[own], high[own] = np.minimum(low[own], mw), high[own].clip(mw, ceiling[own])
        plant = plant._replace(ranges=ranges._replace(low=low, high=high, ceiling=ceiling))
    more_mw = ((gain - needs.gain) * at.schedule.T).sum(axis=0)
    paid = added + at.price * (needs.gain - gain)
    return with_payments(plant, paid), Needs(needs.mw + more_mw, gain)


def with_payments(plant: Plant, paid: Floats) -> Plant:
    """`paid` (N, T) is taken off each unit's cost for each MWh."""
    levels, ranges = plant.levels, plant.ranges
    levels = levels._replace(
        per_mwh=levels.per_mwh - paid,
        low_cost=levels.low_cost - paid * ranges.low,
        high_cost=levels.high_cost - paid * ranges.high,
    )
    return plant._replace(levels=levels)
