"""Choosing the units, the store and the effort for one run of the storage DP."""

import numpy as np

from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.commitment.lagrangian.linearised import linearised, point_of
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.rules import with_fixed
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.commitment.storage_dp.merit_stack import no_store, reservoir, stack_for
from solvers.commitment.storage_dp.recursion import StorageDp, cheapest_statuses
from solvers.problem.arrays import Bools, Ints
from solvers.runtime.deadline import Deadline

_QUICK = 0.5  # of its range in an interval; the storage DP knows no ramps
_MOST_UNITS = 7
_MOST_LABELS = 2_500_000  # over all intervals
_BUCKETS = (32, 200)
_FINENESS = (0.4, 1.6)


def takes_whole_fleet(uc: UnitCommitment) -> bool:
    """Whether the units to plan are few and quick, as on an island."""
    ranges = uc.ranges
    is_open = uc.is_open.any(axis=1)
    is_slow = np.minimum(ranges.up, ranges.down) < _QUICK * (ranges.high - ranges.low).max(axis=1)
    return bool(is_open.sum() <= _MOST_UNITS and not is_slow[is_open].any())


def replan_with_store(
    uc: UnitCommitment,
    plant: FleetTables,
    near: Candidate,
    units: Ints,
    usual_price: float,
    share: float,
    rng: np.random.Generator,
    deadline: Deadline,
) -> Bools | None:
    """The candidate's statuses, with those of these few units planned again.

    The store may move by this `share` of its reach. With less than all, a long horizon is
    planned only in part.
    """
    count = near.online.shape[1]
    couplings = uc.problem.couplings
    store = no_store(count)
    member = -1
    buckets = 1
    if couplings and (stores := couplings.stores):
        size_mw = stores.storage.max_discharge_mw.max(axis=0) + stores.idle_mw + 1e-9
        s = int(rng.choice(len(size_mw), p=size_mw / size_mw.sum()))
        store = reservoir(couplings, s, near, share)
        member = stores.columns.start + s
        buckets = int(np.clip(count, *_BUCKETS) * rng.uniform(*_FINENESS))
    units, length, buckets = _scope(units, count, buckets, is_whole=share == 1)
    first = int(np.clip(rng.integers(-length // 2, count - length // 2), 0, count - length))
    is_outside = (np.arange(count) < first) | (np.arange(count) >= first + length)
    rules = with_fixed(uc.rules, near.online, is_outside)
    plant, needs = linearised(plant, near, point_of(near), usual_price, is_relaxed=False)
    stack = stack_for(uc, plant, needs, near, units, member, usual_price)
    dearest_switches = (uc.start_costs.dearest + uc.start_costs.stop)[units].sum()
    margin = float(dearest_switches + np.abs(stack.base_cost).max())
    dp = StorageDp(rules, uc.start_costs, units, stack, store, buckets, margin)
    if (replanned := cheapest_statuses(dp, deadline.flag)) is None:
        return None
    online = near.online.copy()
    online[units] = replanned
    return online


def _scope(units: Ints, count: int, buckets: int, is_whole: bool) -> tuple[Ints, int, int]:
    """The units, intervals and buckets that the work allows.

    The whole horizon gets fewer buckets, and then fewer units. Otherwise it is cut short.
    """
    steps = _MOST_LABELS / 2 ** (len(units) + 1)  # intervals times buckets
    if not is_whole:
        return np.sort(units), int(min(steps / buckets, count)), buckets
    buckets = int(np.clip(steps / count, min(_BUCKETS[0], buckets), buckets))
    most = max(int(np.log2(_MOST_LABELS / (2 * buckets * count)) + 0.5), 1)
    return np.sort(units[:most]), count, buckets
