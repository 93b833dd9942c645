"""Starting and stopping units where a coupling is unmet.

Which unit helps then depends on its bus, or on what a store could keep for later. The programme's
prices tell, since they carry the penalties on all that gives way.
"""

import numpy as np

from solvers.commitment.statuses.candidates import Candidate, appraise
from solvers.commitment.statuses.ranges import lead_in
from solvers.commitment.statuses.rules import nearest_for_unit
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.model.programme import Answer
from solvers.problem.arrays import Bools, Floats
from solvers.problem.priority import Priority
from solvers.runtime.deadline import Deadline

_MOST_DISPATCHES = 40
_MOST_FAILURES = 6
_KEPT = 1e4  # a reward, where an interval that nobody asks to change costs 1
_NEEDED = 1e2
_SCARCE = 20.0  # times the dearest unit's mean cost: a price this high comes from a penalty
_HELPS = 0.1  # of the highest such price in an interval


def relieved(
    uc: UnitCommitment, start: Candidate, deadline: Deadline, *, insists: bool
) -> Candidate:
    """Changed only as far as that lessens what is unmet; past the deadline if it `insists`."""
    best = start
    may_change = uc.is_open.copy()
    failures = 0
    for _ in range(_MOST_DISPATCHES):
        guided = best.first.guided
        if guided is None or failures == _MOST_FAILURES or (deadline.passed and not insists):
            break
        online = _with_helpful_switched(uc, best, _helpfulness(uc, best.online, guided, may_change))
        if not (differs := online != best.online).any():
            break
        changed = appraise(uc, online, deadline, near=best)
        if changed.breaks_less_than(best):
            best = changed
        else:
            may_change &= ~differs
            failures += 1
    return best


def _helpfulness(uc: UnitCommitment, online: Bools, guided: Answer, may_change: Bools) -> Floats:
    """(N, T): what a change of status is worth for each MW of the unit's size, as a share of the
    best in its interval. It is 0 unless that worth comes from a penalty.
    """
    assert guided.charges
    ranges = uc.ranges
    size_mw = ranges.high.clip(min=1e-6)
    energy_price = (guided.prices.energy[:, None] + guided.charges.energy).T
    reserve_price = (guided.prices.reserve[:, None] + guided.charges.reserve).T
    held_mw = np.minimum(ranges.high - ranges.low, ranges.most_reserve[:, None])
    at_minimum = energy_price * ranges.low + reserve_price * held_mw
    worth_on = np.maximum(energy_price * ranges.high, at_minimum)
    worth = np.where(online, -worth_on, worth_on) / size_mw
    dearest = np.abs(uc.cost_at(ranges.high) / size_mw)[~uc.rules.must_off].max(initial=1.0)
    worth = np.where(may_change & (worth > _SCARCE * dearest), worth, 0.0)
    best = worth.max(axis=0)
    return np.where(worth > _HELPS * best, worth / best.clip(min=1e-9), 0.0)


def _with_helpful_switched(uc: UnitCommitment, near: Candidate, helpfulness: Floats) -> Bools:
    """The units that help most for their cost, until about enough of what is unmet is made up."""
    online = near.online.copy()
    least_cost = np.abs(uc.cost_at(uc.ranges.low)).mean(axis=1)
    offered_mw = helpfulness * uc.ranges.high
    lack_mw = _lack_mw(uc, near) * helpfulness.any(axis=0)
    while (gives_mw := np.minimum(offered_mw, lack_mw)).any():
        steps = np.maximum((gives_mw > 0).sum(axis=1), uc.rules.up_steps * ~online.any(axis=1))
        cost = steps * least_cost + uc.start_costs.cheapest + 1e-9
        i = int(np.argmax(gives_mw.sum(axis=1) / cost))
        switched = _switched(uc, i, online[i], gives_mw[i])
        lack_mw = (lack_mw - gives_mw[i] * (switched != online[i])).clip(min=0.0)
        online[i] = switched
        offered_mw[i] = 0.0
    return online


def _lack_mw(uc: UnitCommitment, near: Candidate) -> Floats:
    """(T,). Where energy is scarce and nothing is unmet, a store would carry it to what is."""
    unmet: Floats = near.unmet[np.arange(len(Priority)) != Priority.UNITS_ON].sum(axis=0)
    if not unmet[:-1].any():
        unmet += unmet.sum() / (len(unmet) * uc.problem.interval_hours)
    return unmet


def _switched(uc: UnitCommitment, i: int, online: Bools, wanted_mw: Floats) -> Bools:
    """Unit i's nearest valid statuses to a change wherever `wanted_mw` is positive."""
    starts = (wanted_mw > 0) & ~online
    stops = (wanted_mw > 0) & online
    wanted = starts | lead_in(wanted_mw * starts, uc.ranges.start[i], uc.ranges.up[i])
    reward = np.where(online, 1.0 if stops.any() else _KEPT, np.where(wanted, _NEEDED, -1.0))
    return nearest_for_unit(uc.rules, i, np.where(stops, -_NEEDED, reward))
