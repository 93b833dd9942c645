"""Extending one state of the beam by a step.

Every member but one takes a listed choice, and that one, the balancer b, moves by the d_b that
solves

    Σ gain_j · d_j - Σ Σ B_jk · d_j · d_k = need_mw

where d is the move from the current schedule. The choices are tried depth first. A branch ends once
its priced cost passes the beam's cutoff, or the balancer could no longer make up the rest.
"""

from typing import NamedTuple

import numpy as np

from solvers.dispatch.beam.cost_to_go import Choices
from solvers.dispatch.beam.nodes import Nodes, place_of, value_at
from solvers.dispatch.beam.states import Beam, admit
from solvers.dispatch.beam.stored_energy import REPAID_MWH, DebtRule, used_mwh
from solvers.dispatch.beam.subproblem import Subproblem, charge
from solvers.kernels.costs import at_prices, unit_cost
from solvers.kernels.limits import zone_at
from solvers.kernels.losses import move_to_deliver, self_loss
from solvers.kernels.packed import Packed
from solvers.kernels.reserve import reserve_used
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.jit import step

_EDGE_MW = 1e-10  # a balancer this far outside its window is put on the edge
_MOST_BRANCHES = 20_000  # for one balancer of one state


class Step(NamedTuple):
    """What the members must do together at step `s`, and the state that they start from."""

    s: int
    size: int
    need_mw: float  # delivered power to add to the current schedule's
    usable_mw: float  # reserve that they may use up
    parent: int
    spent: float  # the parent's, less the current schedule's cost at this step
    priced_offset: float  # turns a sum of priced costs into a score
    later_offset: float  # turns a sum of costs to go into a score for the later steps
    debt_rule: DebtRule


class Tree(NamedTuple):
    """Scratch space. A level of the tree is a member that does not balance."""

    present: Floats  # (members,): the current schedule's outputs
    gain: Floats  # (members,): delivered MW per MW, at the current schedule
    outputs: Floats  # (members + 1,): the store's debt comes last
    member: Ints  # (levels,)
    tried: Ints  # (levels,): choices taken so far
    priced: Floats  # (levels + 1,): sums over the levels above
    moved: Floats
    best_below: Floats  # (levels + 1,): sums over this level, those below and the balancer
    least_below: Floats
    most_below: Floats


def new_tree(members: int) -> Tree:
    return Tree(
        present=np.zeros(members),
        gain=np.zeros(members),
        outputs=np.zeros(members + 1),
        member=np.zeros(members, dtype=np.int64),
        tried=np.zeros(members, dtype=np.int64),
        priced=np.zeros(members),
        moved=np.zeros(members),
        best_below=np.zeros(members),
        least_below=np.zeros(members),
        most_below=np.zeros(members),
    )


@step
def expand(
    packed: Packed,
    nodes: Nodes,
    sub: Subproblem,
    choices: Choices,
    tree: Tree,
    beam: Beam,
    at: Step,
) -> int:
    """Offer the beam every child of a state that can beat its cutoff. Return the branches tried."""
    margin_mw = _loss_margin(packed, sub, choices, tree, at.size)
    work = 0
    levels = at.size - 1
    for balancer in range(at.size):
        _reset_tree(choices, tree, at, balancer, margin_mw)
        level = 0
        allowance = work + _MOST_BRANCHES
        while level >= 0 and work < allowance:
            work += 1
            if level == levels:
                _finish(packed, nodes, sub, choices, tree, beam, at, balancer)
                level -= 1
                continue
            j, c = tree.member[level], tree.tried[level]
            if c == choices.listed[j]:
                level -= 1
                continue
            priced = tree.priced[level] + choices.priced[j, c]
            if priced + tree.best_below[level + 1] >= beam.cutoff[0]:
                level -= 1  # the later choices are dearer still
                continue
            tree.tried[level] = c + 1
            moved = tree.moved[level] + tree.gain[j] * (choices.mw[j, c] - tree.present[j])
            if tree.least_below[level + 1] <= at.need_mw - moved <= tree.most_below[level + 1]:
                level += 1
                tree.priced[level] = priced
                tree.moved[level] = moved
                tree.tried[level] = 0
    return work


@step
def _loss_margin(packed: Packed, sub: Subproblem, choices: Choices, tree: Tree, size: int) -> float:
    """How far delivered power can be from its tangent, anywhere in the members' windows."""
    margin_mw = _EDGE_MW
    if len(packed.kron.b):
        reach = tree.outputs
        for j in range(size):
            reach[j] = max(choices.high[j] - tree.present[j], tree.present[j] - choices.low[j])
        for j in range(size):
            for k in range(size):
                margin_mw += abs(packed.kron.b[sub.units[j], sub.units[k]]) * reach[j] * reach[k]
    return margin_mw


@step
def _reset_tree(choices: Choices, tree: Tree, at: Step, balancer: int, margin_mw: float) -> None:
    best = 0.0
    least, most = -margin_mw, margin_mw
    for level in range(at.size - 1, -1, -1):
        j = balancer if level == at.size - 1 else level + (level >= balancer)
        best += choices.priced[j, 0]
        least += tree.gain[j] * (choices.low[j] - tree.present[j])
        most += tree.gain[j] * (choices.high[j] - tree.present[j])
        tree.member[level] = j
        tree.best_below[level] = best
        tree.least_below[level], tree.most_below[level] = least, most
    tree.priced[0] = at.priced_offset
    tree.moved[0] = 0.0
    tree.tried[0] = 0


@step
def _balancing_output(
    packed: Packed, sub: Subproblem, choices: Choices, tree: Tree, at: Step, balancer: int
) -> float:
    levels = at.size - 1
    i = sub.units[balancer]
    need_mw = at.need_mw - tree.moved[levels]
    gain = tree.gain[balancer]
    if len(packed.kron.b):
        for level in range(levels):
            j = tree.member[level]
            move = tree.outputs[level] = choices.mw[j, tree.tried[level] - 1] - tree.present[j]
            coupled = packed.kron.b[sub.units[j], sub.units[j]] * move
            for above in range(level):
                other = sub.units[tree.member[above]]
                coupled += 2.0 * packed.kron.b[sub.units[j], other] * tree.outputs[above]
            need_mw += coupled * move
            gain -= 2.0 * packed.kron.b[i, sub.units[j]] * move
    move = move_to_deliver(need_mw, gain, self_loss(packed.kron, i))
    return float(tree.present[balancer] + move)


@step
def _finish(
    packed: Packed,
    nodes: Nodes,
    sub: Subproblem,
    choices: Choices,
    tree: Tree,
    beam: Beam,
    at: Step,
    balancer: int,
) -> None:
    """Balance a full set of choices, and admit the state if it is feasible and good enough."""
    s = at.s
    t = sub.intervals[at.s]
    i = sub.units[balancer]
    levels = at.size - 1
    mw = _balancing_output(packed, sub, choices, tree, at, balancer)
    if not choices.low[balancer] - _EDGE_MW <= mw <= choices.high[balancer] + _EDGE_MW:
        return
    mw = min(max(mw, choices.low[balancer]), choices.high[balancer])
    place = place_of(nodes, i, mw)
    to_go = value_at(sub.to_go[s, balancer], 0, place)
    if choices.low[balancer] < choices.high[balancer]:
        of_shape = value_at(nodes.cost, nodes.cost_first[packed.costs.shape[t, i]], place)
        estimate = at_prices(packed.costs, t, i, mw, of_shape) + charge(sub, s, balancer, mw)
        if tree.priced[levels] + estimate + to_go >= beam.cutoff[0]:
            return
        if zone_at(packed.limits.zones, i, mw) >= 0:
            return
    spent = at.spent + unit_cost(packed.costs, t, i, mw)
    used_mw = reserve_used(packed.reserve, t, i, mw)
    tree.outputs[balancer] = mw
    for level in range(levels):
        j, c = tree.member[level], tree.tried[level] - 1
        tree.outputs[j] = choices.mw[j, c]
        spent += choices.cost[j, c]
        to_go += choices.to_go[j, c]
        used_mw += reserve_used(packed.reserve, t, sub.units[j], choices.mw[j, c])
    debt_rule = at.debt_rule
    debt_mwh = 0.0
    if debt_rule.j >= 0:
        debt_mwh = debt_rule.carried_mwh + debt_rule.scale * used_mwh(
            sub.store, tree.outputs[debt_rule.j]
        )
        if not debt_rule.least_mwh - REPAID_MWH <= debt_mwh <= debt_rule.most_mwh + REPAID_MWH:
            return
    score = spent + to_go + at.later_offset + debt_rule.worth * debt_mwh
    tree.outputs[at.size] = debt_mwh
    if score < beam.cutoff[0] and used_mw <= at.usable_mw + _EDGE_MW:
        admit(beam, s, tree.outputs, at.size, at.parent, spent, score)
