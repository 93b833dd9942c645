"""The merit order of each interval, for any combination of a few units that are free to switch.

Other units are *held* at a candidate's statuses. Those that are on give their minimum, and then
the pieces of their convex costs in order of slope, until they give the demand less the store's
setpoint. So their cost, and the reserve that they have left, are piecewise linear in that setpoint.
"""

from typing import NamedTuple

import numpy as np

from solvers.commitment.annealing.estimates import Freed, windows
from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.commitment.lagrangian.market import Needs
from solvers.commitment.lagrangian.sweeps import ENERGY
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.kernels.costs import hourly_costs
from solvers.kernels.couplings.joint import Couplings
from solvers.kernels.couplings.stored_energy import Stores
from solvers.kernels.restriction import cover_of
from solvers.model.pieces import Box, envelope
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.features import Feature
from solvers.runtime.jit import step

MW, COST, HELD = range(3)
MOST_POINTS = 24
_FOR_LACK = 50.0  # times a usual price


class Stack(NamedTuple):
    """K units are free. The store that is planned with them is left out."""

    first: Ints  # (T + 1,): interval t owns the pieces first[t] to first[t + 1] - 1, by slope
    bit: Ints  # of a piece's unit in a combination, or 0 if that is not free
    width_mw: Floats  # as delivered
    slope: Floats
    uses: Floats  # MW of reserve for each MW
    base_mw: Floats  # (T, K), as are the next two: of each free unit at its minimum
    base_cost: Floats
    base_held_mw: Floats
    wanted_mw: Floats  # (T,): beyond the minimum of the others
    spare_mw: Floats  # (T, combinations): the others' reserve, less what is required
    fine: Floats  # (T, combinations): for a group that is short
    penalty: float  # for a MW of reserve that is lacking


class Reservoir(NamedTuple):
    """One store, in the terms of `Stores`. Arrays have the shape (T,). The defaults are of none."""

    inflow_mwh: Floats
    spill_mwh: Floats
    charge_mw: Floats
    discharge_mw: Floats
    least_mwh: Floats  # the levels that are looked at
    most_mwh: Floats
    worth: Floats  # of a MWh in it, roughly
    initial_mwh: float = 0.0
    empty_mwh: float = 0.0
    kept: float = 1.0
    charged: float = 1.0
    drawn: float = 1.0
    lasting: float = 0.0
    most_reserve: float = 0.0
    cost_per_mwh: float = 0.0


def no_store(count: int) -> Reservoir:
    return Reservoir(*np.zeros((7, count)))


def reservoir(couplings: Couplings, s: int, near: Candidate, share: float) -> Reservoir:
    """Store s, within this share of its reach on either side of where the candidate has it."""
    stores = couplings.stores
    final_levels = couplings.constraint(Feature.FINAL_LEVELS)
    assert stores
    storage = stores.storage
    final_mwh = final_levels.at_least[s] if final_levels else -np.inf
    store = storage.stores[s]
    inflow_mwh = stores.flow.inflow_mwh[:, s].copy()
    planned_mwh = stores.levels_mwh(near.first.schedule)[:, s]
    lowest_mwh, highest_mwh = _reachable_mwh(stores, s, final_mwh)
    reach_mwh = share * (highest_mwh - lowest_mwh).max()
    lowest_mwh = np.minimum(lowest_mwh, highest_mwh)
    most_mwh = np.minimum(highest_mwh, np.maximum(planned_mwh, lowest_mwh) + reach_mwh)
    water_value = near.first.answer.water_value
    return Reservoir(
        inflow_mwh=inflow_mwh,
        spill_mwh=np.where(most_mwh >= store.max_mwh, inflow_mwh, 0.0),
        charge_mw=storage.max_charge_mw[:, s].copy(),
        discharge_mw=storage.max_discharge_mw[:, s].copy(),
        least_mwh=np.maximum(lowest_mwh, planned_mwh - reach_mwh),
        most_mwh=most_mwh,
        worth=np.zeros(len(most_mwh)) if water_value is None else water_value[:, s].copy(),
        initial_mwh=float(storage.initial_mwh[s]),
        empty_mwh=float(store.min_mwh),
        kept=float(stores.flow.kept[0, s]),
        charged=float(stores.flow.charged[0, s]),
        drawn=float(stores.flow.drawn[0, s]),
        lasting=float(stores.lasting[s]),
        most_reserve=float(store.max_reserve_mw),
        cost_per_mwh=float(store.cost_per_mwh),
    )


def _reachable_mwh(stores: Stores, s: int, final_mwh: float) -> tuple[Floats, Floats]:
    """The lowest levels from which store s can still keep its later limits, and its highest."""
    storage = stores.storage
    flow = stores.flow
    emptied = stores.walk(storage.max_discharge_mw)[1][:, s]
    filled = stores.walk(-storage.max_charge_mw)[1][:, s]
    least = np.maximum(emptied, stores.least_mwh[:, s])
    least[-1] = max(least[-1], final_mwh)
    for t in range(len(least) - 1, 0, -1):
        added_mwh = flow.inflow_mwh[t, s] + storage.max_charge_mw[t, s] * flow.charged[t, s]
        least[t - 1] = max(least[t - 1], (least[t] - added_mwh) / flow.kept[t, s])
    return least, filled


class _On(NamedTuple):
    """Which members are on, in each combination."""

    is_held: Bools  # (T, N): on, and not free
    units: Ints  # (K,): those that are free
    bit: Ints  # (N,), as in `Stack`
    is_on: Bools  # (combinations, K)


def _who_is_on(near: Candidate, units: Ints, store: int) -> _On:
    members = len(near.online)
    is_held = near.online.T & (np.arange(members) != store)
    is_held[:, units] = False
    bit = np.zeros(members, np.int64)
    bit[units] = 1 << np.arange(len(units))
    combinations = np.arange(1 << len(units))[:, None]
    return _On(is_held, units, bit, is_on=combinations & bit[units] > 0)


def stack_for(
    uc: UnitCommitment,
    plant: FleetTables,
    needs: Needs,
    near: Candidate,
    units: Ints,
    store: int,
    usual_price: float,
) -> Stack:
    """`store` is the member that is left out, or -1."""
    on = _who_is_on(near, units, store)
    penalty = float(_FOR_LACK * usual_price)
    gain = needs.gain.T

    # What each member can give and hold. Above its knee, each MW costs it one of reserve.
    low, high, ceiling = (mw.T for mw in windows(plant, near, Freed(units, ignores_outputs=True)))
    low = low.copy()
    high = np.where(on.is_held | (on.bit > 0), high, low).copy()
    reserve_mw = (ceiling - low).clip(0.0, plant.ranges.most_reserve)
    knee = np.where(reserve_mw > 0, ceiling - reserve_mw, np.inf).copy()

    # The pieces of its cost, cut at the knee, and their merit order in each interval.
    packed = near.first.packed
    packed = packed._replace(
        costs=packed.costs._replace(per_mwh=plant.levels.per_mwh.T.copy()),
        reserve=packed.reserve._replace(knee=knee),
    )
    pieces = envelope(packed, uc.samples, Box(low, high))
    t, i = np.divmod(np.repeat(np.arange(low.size), np.diff(pieces.first)), len(on.bit))
    slope = pieces.slope / gain[t, i]
    is_above_knee = pieces.start_mw + pieces.width_mw / 2 > knee[t, i]
    order = np.lexsort([slope, t])

    idle_mw = uc.problem.idle_mw[store] if store >= 0 else 0.0
    held_mw = (on.is_held * reserve_mw).sum(axis=1, keepdims=True)
    return Stack(
        first=pieces.first[:: len(on.bit)].copy(),
        bit=on.bit[i[order]],
        width_mw=(pieces.width_mw * gain[t, i])[order],
        slope=slope[order],
        uses=(is_above_knee / gain[t, i])[order],
        base_mw=(gain * low).take(units, axis=1),
        base_cost=(hourly_costs(packed.costs, low) + uc.toll.T).take(units, axis=1),
        base_held_mw=reserve_mw.take(units, axis=1),
        wanted_mw=needs.mw[ENERGY] - (on.is_held * gain * low).sum(axis=1) - idle_mw,
        spare_mw=held_mw - _required_mw(uc, near, needs, on, low + reserve_mw),
        fine=penalty * _short_of_groups_mw(uc, on),
        penalty=penalty,
    )


def _required_mw(
    uc: UnitCommitment, near: Candidate, needs: Needs, on: _On, top_mw: Floats
) -> Floats:
    """(T, combinations). `top_mw` (T, N) is the most that a unit gives and holds together."""
    required_mw = np.tile(needs.reserve_mw[:, None], len(on.is_on))
    if cover_of(near.first.packed) is None:
        return required_mw
    lost_mw = (
        near.first.schedule - uc.problem.idle_mw + near.first.packed.held_mw(near.first.schedule)
    )
    of_held_mw = np.maximum((lost_mw * on.is_held).max(axis=1), uc.problem.reserve_mw)
    of_free_mw = (top_mw[:, None, on.units] * on.is_on).max(axis=2)
    required_mw[:] = of_free_mw.clip(min=of_held_mw[:, None])
    return required_mw


def _short_of_groups_mw(uc: UnitCommitment, on: _On) -> Floats:
    """(T, combinations): each unit that a group lacks counts as that group's largest."""
    short_mw = np.zeros((len(on.is_held), len(on.is_on)))
    for group, fewest in uc.groups:
        of_free = on.is_on[:, np.isin(on.units, group)].sum(axis=1)
        running = on.is_held[:, group].sum(axis=1)[:, None] + of_free
        short_mw += (fewest - running).clip(min=0) * uc.ranges.high[group].max()
    return short_mw


@step
def trace_cost(stack: Stack, store: Reservoir, t: int, combination: int, points: Floats) -> int:
    """Fill `points` with the corners of the units' cost, by the store's setpoint. Say how many.

    HELD is the units' reserve beyond what is required. The first and last may lie past its limits.
    """
    mw = stack.wanted_mw[t]
    cost = stack.fine[t, combination]
    held_mw = stack.spare_mw[t, combination]
    for k in range(stack.base_mw.shape[1]):
        if combination >> k & 1:
            mw -= stack.base_mw[t, k]
            cost += stack.base_cost[t, k]
            held_mw += stack.base_held_mw[t, k]
    top_mw, bottom_mw = store.discharge_mw[t], -store.charge_mw[t]
    count = _note(points, 0, mw, cost, held_mw)
    finest_mw = (top_mw - bottom_mw) / (MOST_POINTS - 6)
    is_crowded = stack.first[t + 1] - stack.first[t] > MOST_POINTS - 3
    for n in range(stack.first[t], stack.first[t + 1]):
        if mw <= bottom_mw:
            break
        if stack.bit[n] and not stack.bit[n] & combination:
            continue
        if top_mw > 0 and 0 < mw < stack.width_mw[n]:  # an idle store loses nothing
            idle_cost = cost + stack.slope[n] * mw
            count = _note(points, count, 0.0, idle_cost, held_mw - stack.uses[n] * mw)
        mw -= stack.width_mw[n]
        cost += stack.slope[n] * stack.width_mw[n]
        held_mw -= stack.uses[n] * stack.width_mw[n]
        if mw >= top_mw:
            count = 0
        elif is_crowded and count > 1 and points[count - 1, MW] != 0.0:
            is_too_near = points[count - 2, MW] - mw < finest_mw
            if is_too_near or count >= MOST_POINTS - 2:
                count -= 1  # this corner takes the place of the last
        count = _note(points, count, mw, cost, held_mw)
    return count


@step
def _note(points: Floats, count: int, mw: float, cost: float, held_mw: float) -> int:
    points[count, MW], points[count, COST], points[count, HELD] = mw, cost, held_mw
    return count + 1
