"""The merit order of each interval, for any combination of a few units that are free to switch."""

from typing import NamedTuple

import numpy as np

from solvers.commitment.annealing.estimates import Freed, windows
from solvers.commitment.lagrangian.intervals import Plant
from solvers.commitment.lagrangian.market import Needs, held_by
from solvers.commitment.lagrangian.sweeps import AVAILABLE, ENERGY
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.kernels.costs import hourly_costs
from solvers.kernels.couplings.stored_energy import Stores
from solvers.kernels.reserve import Reserve
from solvers.model.pieces import Box, envelope
from solvers.problem.arrays import Bools, Floats, Ints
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
    """One store. Arrays have the shape (T,)."""

    initial_mwh: float
    empty_mwh: float
    kept: float
    charged: float
    drawn: float
    lasting: float
    most_reserve: float
    cost_per_mwh: float
    inflow_mwh: Floats
    spill_mwh: Floats
    charge_mw: Floats
    discharge_mw: Floats
    least_mwh: Floats  # the levels that are looked at
    most_mwh: Floats
    worth: Floats  # of a MWh in it, roughly


def no_store(count: int) -> Reservoir:
    return Reservoir._make([0.0, 0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, *np.zeros((7, count))])


def reservoir(stores: Stores, s: int, near: Candidate, share: float) -> Reservoir:
    """Within this share of its reach on either side of where the candidate has it."""
    storage, store = stores.storage, stores.storage.stores[s]
    planned = stores.walk(stores.setpoints_mw(near.first.schedule))[1][:, s]
    lowest, highest = (
        stores.walk(mw)[1][:, s] for mw in (storage.max_discharge_mw, -storage.max_charge_mw)
    )
    inflow_mwh, least = (
        storage.inflow_mw[:, s] * stores.hours,
        np.maximum(lowest, stores.least_mwh[:, s]),
    )
    least[-1] = max(least[-1], stores.final_mwh[s])
    for t in range(len(least) - 1, 0, -1):
        added_mwh = inflow_mwh[t] + storage.max_charge_mw[t, s] * stores.charged[s]
        least[t - 1] = max(least[t - 1], (least[t] - added_mwh) / stores.kept[s])
    least, reach_mwh = np.minimum(least, highest), share * (highest - least).max()
    most = np.minimum(highest, np.maximum(planned, least) + reach_mwh)
    worth = near.first.answer.water_value
    of_store = stores.kept, stores.charged, stores.drawn, stores.lasting
    return Reservoir._make(
        [
            *map(float, (storage.initial_mwh[s], store.min_mwh, *(own[s] for own in of_store))),
            *map(float, (store.max_reserve_mw, store.cost_per_mwh)),
            inflow_mwh,
            np.where(most >= store.max_mwh, inflow_mwh, 0.0),
            storage.max_charge_mw[:, s].copy(),
            storage.max_discharge_mw[:, s].copy(),
            np.maximum(least, planned - reach_mwh),
            most,
            0 * least if worth is None else worth[:, s].copy(),
        ]
    )


def stack_for(
    uc: UnitCommitment,
    seen: tuple[Plant, Needs],
    near: Candidate,
    units: Ints,
    store: int,
    usual: float,
) -> Stack:
    """`store` is the member that is left out, or -1."""
    (plant, needs), packed, members = seen, near.first.packed, len(near.online)
    low, high, ceiling = (x.T for x in windows(plant, near, Freed(units, ignores_outputs=True)))
    is_held, bit = near.online.T & (np.arange(members) != store), np.zeros(members, np.int64)
    is_held[:, units], bit[units] = False, 1 << np.arange(len(units))
    low, gain = np.ascontiguousarray(low), needs.gain.T
    most = (ceiling - low).clip(0.0, plant.ranges.most_reserve)
    knee = np.ascontiguousarray(np.where(most > 0, ceiling - most, np.inf))
    costs = packed.costs._replace(per_mwh=plant.levels.per_mwh.T.copy())
    priced = packed._replace(
        costs=costs, reserve=Reserve(packed.reserve.required, knee, knee, knee)
    )
    box = Box(low, np.ascontiguousarray(np.where(is_held | (bit > 0), high, low)))
    pieces = envelope(priced, uc.samples, box)
    cell = np.repeat(np.arange(low.size), np.diff(pieces.first))
    order = np.lexsort([pieces.slope / gain.flat[cell], cell // members])
    cell, own_gain = cell[order], gain.flat[cell[order]]
    uses = (pieces.start_mw + pieces.width_mw / 2)[order] > knee.flat[cell]
    on = _On(is_held, units, np.arange(1 << len(units))[:, None] & bit[units] > 0)
    wanted_mw = needs.mw[ENERGY] - (is_held * gain * low).sum(axis=1)
    held_mw = (is_held * most).sum(axis=1, keepdims=True)
    arrays = (
        pieces.first[::members],
        bit[cell % members],
        pieces.width_mw[order] * own_gain,
        pieces.slope[order] / own_gain,
        uses / own_gain,
        *(own[:, units] for own in (gain * low, hourly_costs(costs, low) + uc.toll.T, most)),
        wanted_mw - (uc.problem.idle_mw[store] if store >= 0 else 0.0),
        held_mw - _required_mw(uc, near, needs, on, low + most),
        _FOR_LACK * usual * _short_of_groups_mw(uc, on),
    )
    return Stack._make([*map(np.ascontiguousarray, arrays), float(_FOR_LACK * usual)])


class _On(NamedTuple):
    is_held: Bools  # (T, N): on, and not free
    units: Ints  # (K,)
    is_on: Bools  # (combinations, K)


def _required_mw(
    uc: UnitCommitment, near: Candidate, needs: Needs, on: _On, top_mw: Floats
) -> Floats:
    """(T, combinations). `top_mw` (T, N) is the most that a unit gives and holds together."""
    required_mw = np.tile((needs.mw[AVAILABLE] - needs.mw[ENERGY])[:, None], len(on.is_on))
    if not uc.problem.reserve_covers_largest:
        return required_mw
    lost_mw = near.first.schedule - uc.problem.idle_mw + held_by(near, near.first.schedule)
    of_held_mw = np.maximum((lost_mw * on.is_held).max(axis=1), uc.problem.reserve_mw)
    required_mw[:] = (
        (top_mw[:, None, on.units] * on.is_on).max(axis=2).clip(min=of_held_mw[:, None])
    )
    return required_mw


def _short_of_groups_mw(uc: UnitCommitment, on: _On) -> Floats:
    """(T, combinations): each unit that `min_online` lacks counts as its group's largest."""
    short_mw = np.zeros((len(on.is_held), len(on.is_on)))
    for group, fewest in uc.groups:
        of_free = on.is_on[:, np.isin(on.units, group)].sum(axis=1)
        running = on.is_held[:, group].sum(axis=1)[:, None] + of_free
        short_mw += (fewest - running).clip(min=0) * uc.ranges.high[group].max()
    return short_mw


@step
def trace(stack: Stack, store: Reservoir, t: int, combination: int, points: Floats) -> int:
    """Fill `points` with the corners of the units' cost, by the store's setpoint. Say how many.

    HELD is the units' reserve beyond what is required. The first and last may lie past its limits.
    """
    mw, cost, held_mw = (
        stack.wanted_mw[t],
        stack.fine[t, combination],
        stack.spare_mw[t, combination],
    )
    for k in range(stack.base_mw.shape[1]):
        if combination >> k & 1:
            mw, cost = mw - stack.base_mw[t, k], cost + stack.base_cost[t, k]
            held_mw += stack.base_held_mw[t, k]
    top_mw, bottom_mw = store.discharge_mw[t], -store.charge_mw[t]
    count, finest_mw = _note(points, 0, mw, cost, held_mw), (top_mw - bottom_mw) / (MOST_POINTS - 6)
    is_crowded = stack.first[t + 1] - stack.first[t] > MOST_POINTS - 3
    for n in range(stack.first[t], stack.first[t + 1]):
        if mw <= bottom_mw:
            break
        if stack.bit[n] and not stack.bit[n] & combination:
            continue
        if top_mw > 0 < mw < stack.width_mw[n]:  # an idle store loses nothing
            count = _note(
                points, count, 0.0, cost + stack.slope[n] * mw, held_mw - stack.uses[n] * mw
            )
        mw, cost = mw - stack.width_mw[n], cost + stack.slope[n] * stack.width_mw[n]
        held_mw -= stack.uses[n] * stack.width_mw[n]
        if mw >= top_mw:
            count = 0
        elif is_crowded and count > 1 and points[count - 1, MW] != 0.0:
            count -= points[count - 2, MW] - mw < finest_mw or count >= MOST_POINTS - 2
        count = _note(points, count, mw, cost, held_mw)
    return count


@step
def _note(points: Floats, count: int, mw: float, cost: float, held_mw: float) -> int:
    points[count, MW], points[count, COST], points[count, HELD] = mw, cost, held_mw
    return count + 1
