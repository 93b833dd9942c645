"""Planning one part again by beam search, and putting the result into the schedule."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.costs import hourly_costs, unit_cost
from solvers.jit import is_set, step
from solvers.losses import deliver, tangent
from solvers.model import Model, held_reserve_mw, reserve_used
from solvers.prices import Prices
from solvers.refine.beam import Beam, close_step, new_beam, open_step
from solvers.refine.expand import Step, Tree, expand, new_tree
from solvers.refine.nodes import Nodes
from solvers.refine.outlook import Choices, list_choices, new_choices, offer, tabulate
from solvers.refine.part import (
    Part,
    Scope,
    charge,
    frame_member,
    interval_of,
    new_part,
    price_member,
)

_BRANCH_WORK, _LISTING_WORK = 3, 30  # in units of one node tabulated


class Incumbent(NamedTuple):
    """A feasible schedule, and what follows from it."""

    schedule: Floats  # (T, N)
    cost: Floats  # (T, N)
    gain: Floats  # (T, N)
    need_mw: Floats  # (T,): the rounding error in its balance, kept so that none builds up
    spare_mw: Floats  # (T,): reserve that may yet be used up


class Scratch(NamedTuple):
    part: Part
    choices: Choices
    tree: Tree
    beam: Beam
    later: Floats  # (steps + 1,): the incumbent's priced cost from each step on, negated


class Effort(NamedTuple):
    width: int  # states kept at each step
    allowance: float  # how much dearer than the incumbent a state may look
    likeness: float  # states are merged if within this share of each member's ramp window


def new_incumbent(model: Model, schedule: Floats, share: float) -> Incumbent:
    """`share` is this incumbent's part of the spare reserve and of the rounding error."""
    gain, delivered_mw = tangent(model.kron, schedule)
    spare_mw = np.maximum(held_reserve_mw(model.reserve, schedule) - model.reserve.required, 0.0)
    return Incumbent(
        schedule=schedule.copy(),
        cost=hourly_costs(model.costs, schedule),
        gain=gain,
        need_mw=(model.demand_mw - delivered_mw) * share,
        spare_mw=np.where(model.reserve.required > 0, spare_mw * share, np.inf),
    )


def new_scratch(steps: int, members: int, nodes: int, states: int) -> Scratch:
    return Scratch(
        new_part(steps, members, nodes),
        new_choices(members),
        new_tree(members),
        new_beam(steps, states, members),
        np.zeros(steps + 1),
    )


@step
def prepare(
    model: Model, nodes: Nodes, prices: Prices, held: Incumbent, scratch: Scratch, scope: Scope
) -> int:
    """Frame and price the members named in `scratch.part.units`. Return the work done."""
    part, work = scratch.part, 0
    for j in range(scope.size):
        frame_member(model, held.schedule, part, scope, j)
        price_member(model, prices, held.gain, part, scope, j)
        work += tabulate(model, nodes, part, scope, j)
    scratch.later[scope.span] = 0.0
    for s in range(scope.span - 1, -1, -1):
        t = interval_of(scope, s)
        priced = prices.reserve[t] * held.spare_mw[t] if prices.reserve[t] > 0.0 else 0.0
        for j in range(scope.size):
            i = part.units[j]
            priced += held.cost[t, i] + charge(part, s, j, held.schedule[t, i])
        scratch.later[s] = scratch.later[s + 1] - priced
    return work


@step
def walk(
    model: Model,
    nodes: Nodes,
    held: Incumbent,
    scratch: Scratch,
    scope: Scope,
    effort: Effort,
    stop: Ints,
) -> tuple[int, int]:
    """Walk a prepared part. Return the states that reached its end, and the work done."""
    part, choices, tree, beam, later = scratch
    for j in range(scope.size):
        i = part.units[j]
        widest = nodes.mw[nodes.first[i + 1] - 1] - nodes.mw[nodes.first[i]]
        reach_mw = max(min(model.limits.up[i] + model.limits.down[i], widest), widest / 1e6)
        beam.cells_per_mw[j] = 1.0 / (effort.likeness * reach_mw)
    parents, work = 1, 0
    for s in range(scope.span):
        t = interval_of(scope, s)
        present_cost, usable_mw = 0.0, held.spare_mw[t]
        for j in range(scope.size):
            i = part.units[j]
            tree.present[j], tree.gain[j] = held.schedule[t, i], held.gain[t, i]
            present_cost += held.cost[t, i]
            usable_mw += reserve_used(model.reserve, t, i, held.schedule[t, i])
        open_step(beam, effort.width, effort.allowance)
        for rank in range(parents):
            parent = beam.order[rank]
            if is_set(stop):
                return 0, work
            if s > 0 and beam.score[s - 1, parent] >= beam.bar[0]:
                break  # a child's score is no lower than its parent's
            for j in range(scope.size):
                before = beam.mw[s - 1, parent, j] if s > 0 else 0.0
                list_choices(model, nodes, part, choices, (s, j), before)
                offer(model, nodes, part, choices, (s, j), tree.present[j])
            spent = beam.spent[s - 1, parent] if s > 0 else 0.0
            at = Step(
                *(s, scope.size, held.need_mw[t], usable_mw),
                *(parent, spent - present_cost, spent + later[s], later[s + 1]),
            )
            work += _BRANCH_WORK * expand(model, nodes, part, choices, tree, beam, at)
            work += _LISTING_WORK * scope.size
        parents = close_step(beam, s)
        if parents == 0:
            break
    return parents, work


@step
def adopt(model: Model, held: Incumbent, scratch: Scratch, scope: Scope, state: int) -> None:
    """Write the path that ends in `state` into the incumbent."""
    part, beam = scratch.part, scratch.beam
    for s in range(scope.span - 1, -1, -1):
        t, moved = interval_of(scope, s), False
        for j in range(scope.size):
            i, mw = part.units[j], beam.mw[s, state, j]
            if mw != held.schedule[t, i]:
                moved = True
                held.spare_mw[t] += reserve_used(model.reserve, t, i, held.schedule[t, i])
                held.spare_mw[t] -= reserve_used(model.reserve, t, i, mw)
                held.need_mw[t] -= mw - held.schedule[t, i]
                held.schedule[t, i], held.cost[t, i] = mw, unit_cost(model.costs, i, mw)
        if moved and len(model.kron.b):
            delivered_mw = deliver(model.kron, held.schedule[t], held.gain[t])
            held.need_mw[t] = model.demand_mw[t] - delivered_mw
        state = beam.parent[s, state]
