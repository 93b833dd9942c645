"""The trajectory of each pinned member: the setpoints that it is held to.

It follows from the member's own limits alone, so that the balance gives way before a pin.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from solvers.kernels.pins.pinned_store import PinnedStore, StoreTrajectory
from solvers.kernels.pins.pinned_unit import PinnedUnit
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem


@dataclass(frozen=True, eq=False)
class Trajectories:
    eased: Problem  # without the must-run minimums that the pins beat
    mw: Floats  # (T, M): NaN where there is no pin
    must_be_on: Bools  # (T, N), as is the next
    must_be_off: Bools
    of_stores: StoreTrajectory


def find_trajectories(
    problem: Problem, pinned_mw: Floats, released: Collection[int] = ()
) -> Trajectories:
    """Towards the problem's own pins, or towards what the lines leave of them.

    The units in `released` are on their way back from a pin when the horizon begins.
    """
    mw = pinned_mw.copy()
    units = slice(len(problem.units))
    must_be_on, must_be_off = np.zeros((2, *problem.out.shape), dtype=np.bool_)
    most_mw = np.full(problem.out.shape, np.inf)
    for i in {*_pinned_columns(pinned_mw[:, units]), *released}:
        of_unit = PinnedUnit(problem, i).trajectory(pinned_mw[:, i], follows_a_pin=i in released)
        mw[:, i], must_be_on[:, i], must_be_off[:, i], most_mw[:, i] = of_unit
    of_stores = _of_stores(problem, pinned_mw[:, problem.store_columns])
    mw[:, problem.store_columns] = of_stores.mw
    if trade := problem.trade:
        ties = problem.tie_columns
        mw[:, ties] = mw[:, ties].clip(-trade.max_export_mw, trade.max_import_mw)
    unit_min_mw = [unit.min_mw for unit in problem.units]
    eased = replace(
        problem,
        min_mw=np.maximum(np.minimum(problem.min_mw, most_mw), unit_min_mw),
        must_run=problem.must_run & (most_mw >= 0),
    )
    return Trajectories(eased, mw, must_be_on & problem.switchable, must_be_off, of_stores)


def _pinned_columns(pinned_mw: Floats) -> list[int]:
    return [int(k) for k in np.flatnonzero(~np.isnan(pinned_mw).all(axis=0))]


def _of_stores(problem: Problem, pinned_mw: Floats) -> StoreTrajectory:
    stores = StoreTrajectory.free(pinned_mw.shape)
    for s in _pinned_columns(pinned_mw):
        assert problem.storage
        store = PinnedStore(problem.storage, s, problem.interval_hours)
        trajectory = store.trajectory(pinned_mw[:, s])
        stores.mw[:, s], stores.least_mwh[:, s], stores.most_mwh[:, s] = trajectory
    return stores
