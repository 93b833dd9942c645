"""Starting and stopping units where a coupling is unmet.

Which unit helps then depends on its bus, or on what a store could keep for later. The programme's
prices tell, since they carry the penalties on all that gives way.
"""

import numpy as np

from solvers.commitment.statuses.candidates import Candidate, appraise
from solvers.commitment.statuses.ranges import lead_in
from solvers.commitment.statuses.rules import nearest_for_unit
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.kernels.costs import hourly_costs
from solvers.model.programme import Answer
from solvers.problem.arrays import Bools, Floats
from solvers.problem.priority import Priority
from solvers.runtime.deadline import Deadline

_MOST_DISPATCHES, _MOST_FAILURES = 40, 6
_KEPT, _NEEDED = 1e4, 1e2  # rewards, where an interval that nobody asks to change costs 1
_SCARCE = 20.0  # times the dearest unit's mean cost: a price this high comes from a penalty
_HELPS = 0.1  # of the highest such price in an interval


def relieved(
    uc: UnitCommitment, start: Candidate, deadline: Deadline, *, insists: bool
) -> Candidate:
    """Changed only as far as that lessens what is unmet; past the deadline if it `insists`."""
    best, may_change, failures = start, uc.is_open.copy(), 0
    for _ in range(_MOST_DISPATCHES):
        guided = best.first.guided
        if guided is None or failures == _MOST_FAILURES or (deadline.passed and not insists):
            break
        online = _changed(uc, best, guided, may_change)
        if not (differs := online != best.online).any():
            break
        found = appraise(uc, online, deadline, near=best)
        if found.breaks_less_than(best):
            best = found
        else:
            may_change, failures = may_change & ~differs, failures + 1
    return best


def _changed(uc: UnitCommitment, near: Candidate, guided: Answer, may_change: Bools) -> Bools:
    """The units that help most for their cost, until about enough of what is unmet is made up."""
    assert guided.charges
    ranges, online = uc.ranges, near.online.copy()
    energy = (guided.prices.energy[:, None] + guided.charges.energy).T
    reserve = (guided.prices.reserve[:, None] + guided.charges.reserve).T
    least_cost, full_cost = (
        hourly_costs(uc.problem.costs, mw.T.copy()).T for mw in (ranges.low, ranges.high)
    )
    usual = np.abs(full_cost / ranges.high.clip(min=1e-6))[~uc.rules.must_off].max(initial=1.0)
    held_mw = np.minimum(ranges.high - ranges.low, ranges.most_reserve[:, None])
    worth = np.maximum(energy * ranges.high, energy * ranges.low + reserve * held_mw)
    gain = np.where(online, -worth, worth) / ranges.high.clip(min=1e-6)  # for each MW of its size
    gain = np.where(may_change & (gain > _SCARCE * usual), gain, 0.0)
    gain = np.where(gain > _HELPS * gain.max(axis=0), gain / gain.max(axis=0).clip(min=1e-9), 0.0)
    lack_mw = _lack_mw(uc, near) * gain.any(axis=0)
    while (gives_mw := np.minimum(gain * ranges.high, lack_mw)).any():
        steps = np.maximum((gives_mw > 0).sum(axis=1), uc.rules.up_steps * ~online.any(axis=1))
        cost = steps * np.abs(least_cost).mean(axis=1) + uc.start_costs.cheapest + 1e-9
        i = int(np.argmax(gives_mw.sum(axis=1) / cost))
        before, online[i] = online[i].copy(), _switched(uc, i, online[i], gives_mw[i])
        lack_mw, gain[i] = (lack_mw - gives_mw[i] * (before != online[i])).clip(min=0.0), 0.0
    return online


def _lack_mw(uc: UnitCommitment, near: Candidate) -> Floats:
    """(T,). Where energy is scarce and nothing is unmet, a store would carry it to what is."""
    unmet = near.unmet[np.arange(len(Priority)) != Priority.MIN_ONLINE].sum(axis=0)
    lack_mw: Floats = (
        unmet
        if unmet[:-1].any()
        else unmet + unmet.sum() / (len(unmet) * uc.problem.interval_hours)
    )
    return lack_mw


def _switched(uc: UnitCommitment, i: int, online: Bools, wanted_mw: Floats) -> Bools:
    ranges, starts, stops = uc.ranges, (wanted_mw > 0) & ~online, (wanted_mw > 0) & online
    wanted = starts | lead_in(wanted_mw * starts, ranges.start[i], ranges.up[i])
    reward = np.where(online, 1.0 if stops.any() else _KEPT, np.where(wanted, _NEEDED, -1.0))
    return nearest_for_unit(uc.rules, i, np.where(stops, -_NEEDED, reward))
