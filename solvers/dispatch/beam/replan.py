"""Planning one subproblem again by beam search, and putting the result into the schedule.

A state is the members' outputs up to step s. It is ranked against the current schedule by

    score = (its cost so far - the current schedule's) + worth of the store's debt
            + (Σ_j V_s(P_j) - the current schedule's priced cost of the later steps)

with V from `cost_to_go`. The best `width` states of each step are extended to the next.
"""

from typing import NamedTuple

import numpy as np

from solvers.dispatch.beam.cost_to_go import Choices, list_choices, new_choices, offer, tabulate
from solvers.dispatch.beam.expand import Step, Tree, expand, new_tree
from solvers.dispatch.beam.nodes import Nodes
from solvers.dispatch.beam.states import Beam, close_step, new_beam, open_step
from solvers.dispatch.beam.stored_energy import DebtRule, MovableStore, debt_rule_at, output_for
from solvers.dispatch.beam.subproblem import (
    Scope,
    Subproblem,
    charge,
    frame_member,
    interval_of,
    new_subproblem,
    price_member,
)
from solvers.kernels.costs import hourly_costs, unit_cost
from solvers.kernels.losses import deliver, tangent
from solvers.kernels.packed import Packed
from solvers.kernels.prices import Prices
from solvers.kernels.reserve import held_reserve_mw, reserve_used
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.jit import is_set, step

_BRANCH_WORK, _LISTING_WORK = 3, 30  # in units of one node tabulated


class Current(NamedTuple):
    """A feasible schedule, and what follows from it."""

    schedule: Floats  # (T, N)
    cost: Floats  # (T, N)
    gain: Floats  # (T, N)
    need_mw: Floats  # (T,): the rounding error in its balance, kept so that none builds up
    spare_mw: Floats  # (T,): reserve that may yet be used up
    level_mwh: Floats  # (T,): of the store that may move


class Scratch(NamedTuple):
    sub: Subproblem
    choices: Choices
    tree: Tree
    beam: Beam
    later: Floats  # (steps + 1,): the current schedule's priced cost from each step on, negated


class Effort(NamedTuple):
    width: int  # states kept at each step
    allowance: float  # how much dearer than the current schedule a state may look
    likeness: float  # states are merged if within this share of each member's ramp window


def new_current(packed: Packed, schedule: Floats, share: float, store: MovableStore) -> Current:
    """`share` is this schedule's part of the spare reserve and of the rounding error."""
    gain, delivered_mw = tangent(packed.kron, schedule)
    spare_mw = np.maximum(held_reserve_mw(packed.reserve, schedule) - packed.reserve.required, 0.0)
    return Current(
        schedule=schedule.copy(),
        cost=hourly_costs(packed.costs, schedule),
        gain=gain,
        need_mw=(packed.demand_mw - delivered_mw) * share,
        spare_mw=np.where(packed.reserve.required > 0, spare_mw * share, np.inf),
        level_mwh=store.levels_mwh(schedule),
    )


def new_scratch(steps: int, members: int, nodes: int, states: int, store: MovableStore) -> Scratch:
    return Scratch(
        new_subproblem(steps, members, nodes, store),
        new_choices(members),
        new_tree(members),
        new_beam(steps, states, members),
        np.zeros(steps + 1),
    )


@step
def prepare(
    packed: Packed, nodes: Nodes, prices: Prices, current: Current, scratch: Scratch, scope: Scope
) -> int:
    """Frame and price the members named in `scratch.sub.units`. Return the work done."""
    sub = scratch.sub
    work = 0
    for j in range(scope.size):
        frame_member(packed, current.schedule, sub, scope, j)
        price_member(packed, prices, current.gain, sub, scope, j)
        work += tabulate(packed, nodes, sub, scope, j)
    scratch.later[scope.span] = 0.0
    for s in range(scope.span - 1, -1, -1):
        t = interval_of(scope, s)
        priced = prices.reserve[t] * current.spare_mw[t] if prices.reserve[t] > 0.0 else 0.0
        for j in range(scope.size):
            i = sub.units[j]
            priced += current.cost[t, i] + charge(sub, s, j, current.schedule[t, i])
        scratch.later[s] = scratch.later[s + 1] - priced
    return work


@step
def walk(
    packed: Packed,
    nodes: Nodes,
    current: Current,
    scratch: Scratch,
    scope: Scope,
    effort: Effort,
    stop: Ints,
) -> tuple[int, int]:
    """Walk a prepared subproblem. Return the states that reached its end, and the work done."""
    sub, choices, tree, beam, later = scratch
    store = sub.store
    store_member = _set_resolution(packed, nodes, scratch, scope.size, effort.likeness)
    parents = 1
    work = 0
    for s in range(scope.span):
        t = interval_of(scope, s)
        present_cost = 0.0
        usable_mw = current.spare_mw[t]
        for j in range(scope.size):
            i = sub.units[j]
            tree.present[j] = current.schedule[t, i]
            tree.gain[j] = current.gain[t, i]
            present_cost += current.cost[t, i]
            usable_mw += reserve_used(packed.reserve, t, i, current.schedule[t, i])
        open_step(beam, effort.width, effort.allowance)
        for rank in range(parents):
            parent = beam.order[rank]
            if is_set(stop):
                return 0, work
            if s > 0 and beam.score[s - 1, parent] >= beam.cutoff[0]:
                break  # a child's score is no lower than its parent's
            for j in range(scope.size):
                before = beam.mw[s - 1, parent, j] if s > 0 else 0.0
                list_choices(packed, nodes, sub, choices, (s, j), before)
                offer(packed, nodes, sub, choices, (s, j), tree.present[j])
            spent = beam.spent[s - 1, parent] if s > 0 else 0.0
            debt_mwh = beam.debt_mwh[s - 1, parent] if s > 0 else 0.0
            place = store_member, t, scope.direction
            present_mw = tree.present[store_member]
            is_last = s + 1 == scope.span
            debt_rule = debt_rule_at(store, current.level_mwh, place, is_last, present_mw, debt_mwh)
            if store_member >= 0:
                _offer_to_store(packed, nodes, scratch, s, debt_rule)
            at = Step(
                s=s,
                size=scope.size,
                need_mw=current.need_mw[t],
                usable_mw=usable_mw,
                parent=parent,
                spent=spent - present_cost,
                priced_offset=spent + later[s] + debt_rule.worth * debt_mwh,
                later_offset=later[s + 1],
                debt_rule=debt_rule,
            )
            work += _BRANCH_WORK * expand(packed, nodes, sub, choices, tree, beam, at)
            work += _LISTING_WORK * scope.size
        parents = close_step(beam, s)
        if parents == 0:
            break
    return parents, work


@step
def _set_resolution(
    packed: Packed, nodes: Nodes, scratch: Scratch, size: int, likeness: float
) -> int:
    """Set how finely the beam tells states apart. Return the member that is the store, or -1."""
    cells_per_mw = scratch.beam.cells_per_mw
    cells_per_mw[size] = 0.0
    store_member = -1
    for j in range(size):
        i = scratch.sub.units[j]
        widest = nodes.mw[nodes.first[i + 1] - 1] - nodes.mw[nodes.first[i]]
        reach_mw = max(min(packed.limits.up[i] + packed.limits.down[i], widest), widest / 1e6)
        cells_per_mw[j] = 1.0 / (likeness * reach_mw)
        if i == scratch.sub.store.member:
            store_member = j
            cells_per_mw[size] = cells_per_mw[j] / scratch.sub.store.charged
    return store_member


@step
def _offer_to_store(
    packed: Packed, nodes: Nodes, scratch: Scratch, s: int, debt_rule: DebtRule
) -> None:
    """The outputs that repay its debt, fill it and empty it."""
    for debt_mwh in (0.0, debt_rule.least_mwh, debt_rule.most_mwh):
        mw = output_for(scratch.sub.store, debt_rule, debt_mwh)
        offer(packed, nodes, scratch.sub, scratch.choices, (s, debt_rule.j), mw)


@step
def adopt(packed: Packed, current: Current, scratch: Scratch, scope: Scope, state: int) -> None:
    """Write the path that ends in `state` into the current schedule."""
    beam = scratch.beam
    for s in range(scope.span - 1, -1, -1):
        t = interval_of(scope, s)
        moved = False
        for j in range(scope.size):
            i = scratch.sub.units[j]
            mw = beam.mw[s, state, j]
            if mw != current.schedule[t, i]:
                moved = True
                current.spare_mw[t] += reserve_used(packed.reserve, t, i, current.schedule[t, i])
                current.spare_mw[t] -= reserve_used(packed.reserve, t, i, mw)
                current.need_mw[t] -= mw - current.schedule[t, i]
                current.schedule[t, i] = mw
                current.cost[t, i] = unit_cost(packed.costs, t, i, mw)
        if moved and len(packed.kron.b):
            delivered_mw = deliver(packed.kron, current.schedule[t], current.gain[t])
            current.need_mw[t] = packed.demand_mw[t] - delivered_mw
        if s + 1 < scope.span:
            earlier = min(t, t + scope.direction)
            current.level_mwh[earlier] -= scope.direction * beam.debt_mwh[s, state]
        state = beam.parent[s, state]
