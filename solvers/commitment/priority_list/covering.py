"""Starting units to cover a shortfall, and stopping them to end a surplus, by a priority list.

In each interval, the units that are on must meet these needs, of which `capacity` has the terms:

    Σ least ≤ demand ≤ Σ most,   Σ (output + held) ≥ demand + reserve,   Σ held ≥ reserve

While one lacks, the next to start is the unit with the least

    (start cost + intervals added · cost at minimum + slope · MW above it) / MW of the lack covered

In a surplus, units stop in falling order of cost per MW at their minimum. A change is kept only
if it lessens what is unmet: in the intervals to be committed, then in the others, then of reserve.
"""

import numpy as np

from solvers.commitment.priority_list.capacity import (
    LEAST,
    MOST,
    RESERVE,
    WITH_RESERVE,
    capacity_mw,
    needs_mw,
)
from solvers.commitment.priority_list.groups import with_groups_filled
from solvers.commitment.priority_list.relieving import relieved
from solvers.commitment.statuses.candidates import Candidate, appraise
from solvers.commitment.statuses.ranges import lead_in
from solvers.commitment.statuses.rules import nearest_for_unit
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.dispatch.convex.first_schedule import no_worse
from solvers.kernels.packed import FEASIBLE_MW
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.deadline import Deadline

_MOST_PASSES = 3
_MOST_DISPATCHES = 6
_MOST_SWAPS = 8
_KEPT = 1e2  # a reward, where an interval on that nobody asks for costs 1
_NEEDED = 1e4


def covered(
    uc: UnitCommitment,
    online: Bools,
    deadline: Deadline,
    *,
    near: Candidate | None = None,
    insists: bool = True,
) -> Candidate:
    """These statuses, changed only as far as that lessens what is unmet.

    Ramps between intervals and losses show only in a dispatch, so what each leaves unmet is
    added to the needs of the next pass. Those go on past the deadline if it `insists`.
    """
    priority_list = _PriorityList(uc, with_groups_filled(uc, online))
    priority_list.meet()
    best = latest = appraise(uc, priority_list.online.copy(), deadline, near=near)
    if uc.problem.couplings:
        return relieved(uc, best, deadline, insists=insists)
    for _ in range(_MOST_DISPATCHES):
        is_over = latest.meets_all or (deadline.passed and not insists)
        if is_over or not priority_list.meet_after(latest):
            break
        latest = appraise(uc, priority_list.online.copy(), deadline)
        best = latest if latest.breaks_less_than(best) else best
    return best


class _PriorityList:
    def __init__(self, uc: UnitCommitment, online: Bools) -> None:
        self._uc = uc
        self.online = online.copy()
        self._may_change = uc.is_open.sum(axis=1) > 0
        self._needs_mw = needs_mw(uc)
        self._capacity_mw = capacity_mw(uc, online)
        self._total_mw = self._capacity_mw.sum(axis=1)
        low_mw, high_mw = uc.ranges.low.min(axis=1), uc.ranges.high.max(axis=1)
        self._least_cost = uc.cost_at(low_mw[:, None]).mean(axis=1)
        full_cost = uc.cost_at(high_mw[:, None]).mean(axis=1)
        self._slope = (full_cost - self._least_cost) / (high_mw - low_mw).clip(min=1e-6)

    def meet_after(self, dispatched: Candidate) -> bool:
        """Meet needs that are raised by what a dispatch of the present statuses left unmet."""
        energy_mw = dispatched.lacking_mw
        reserve_mw = dispatched.missing_reserve_mw
        more_mw = np.array([energy_mw, reserve_mw, reserve_mw, reserve_mw, -energy_mw])
        self._needs_mw = np.where(more_mw > 0, self._total_mw + more_mw, needs_mw(self._uc))
        return self.meet()

    def meet(self) -> bool:
        """Say whether any status changed."""
        before = self.online.copy()
        count = self.online.shape[1]
        for _ in range(_MOST_PASSES):
            unmet = self._unmet()
            for span in dict.fromkeys([count, *range(1, min(self._uc.problem.commits, count) + 1)]):
                self._start_units(np.arange(count) < span)
                self._stop_units(np.arange(count) < span)
            self._swap_units()
            if no_worse(unmet, self._unmet()):
                break
        return bool((before != self.online).any())

    def _lack_mw(self) -> Floats:
        """(5, T): of each need."""
        lack_mw: Floats = (self._needs_mw - self._total_mw).clip(min=0.0)
        return lack_mw

    def _unmet(self) -> list[float]:
        lack = self._lack_mw()
        imbalance = lack[MOST] + lack[LEAST]
        reserve = np.maximum(lack[WITH_RESERVE] - lack[MOST], lack[RESERVE:LEAST].max(axis=0))
        return [*imbalance[: self._uc.problem.commits], imbalance.sum(), reserve.sum()]

    def _start_units(self, within: Bools) -> None:
        """One at a time, that which covers the most for its cost."""
        uc = self._uc
        ranges = uc.ranges
        waiting = self._may_change.copy()
        room_mw = np.where(uc.rules.must_off, 0.0, ranges.high - self._capacity_mw[MOST])
        while True:
            lack = self._lack_mw()[:LEAST].max(axis=0) * within  # of anything that a start adds to
            short = np.flatnonzero(lack > FEASIBLE_MW)
            gives_mw = np.minimum(room_mw[:, short], lack[short]) * waiting[:, None]
            if not (gives_mw > FEASIBLE_MW).any():
                return
            i = int(np.argmin(self._cost_per_mw(gives_mw, short)))
            waiting[i] = False
            more_mw = np.minimum(room_mw[i], lack)
            helps = more_mw > FEASIBLE_MW
            need_mw = helps * (self._capacity_mw[MOST, i] + more_mw)
            wanted = helps | lead_in(need_mw, ranges.start[i], ranges.up[i])
            wanted |= lead_in(need_mw[::-1], ranges.stop[i], ranges.down[i])[::-1]
            reward = np.where(self.online[i], _NEEDED, np.where(wanted, _KEPT, -1.0))
            toll = uc.start_costs.after_steps[i, 0] / max(self._least_cost[i], 1e-9)
            self._try(i, nearest_for_unit(uc.rules, i, reward, float(min(toll, _KEPT / 4))))

    def _cost_per_mw(self, gives_mw: Floats, short: Ints) -> Floats:
        """(N,): roughly, of giving so much more in the intervals that are short."""
        uc = self._uc
        helps = gives_mw > FEASIBLE_MW
        is_new = helps & ~self.online[:, short]
        added = is_new.sum(axis=1)
        starts = (added > 0) & ~self.online.any(axis=1)
        steps = np.where(starts, np.maximum(added, uc.rules.up_steps), np.maximum(added, 1))
        above_mw = (gives_mw - is_new * uc.ranges.low[:, short]).clip(min=0.0).sum(axis=1)
        cost = steps * self._least_cost + above_mw * self._slope
        cost += starts * (uc.rules.was_on == 0) * uc.start_costs.first[:, -1]
        return np.where(helps.any(axis=1), cost / gives_mw.sum(axis=1).clip(min=1e-9), np.inf)

    def _stop_units(self, within: Bools) -> None:
        """The dearest first."""
        uc = self._uc
        may_stop = uc.is_open & self._may_change[:, None]
        for i in np.argsort(-self._least_cost / uc.ranges.low.min(axis=1).clip(min=1e-6)):
            too_much = (self._lack_mw()[LEAST] > FEASIBLE_MW) & within
            if not too_much.any():
                return
            if (unwanted := too_much & self.online[i] & may_stop[i]).any():
                reward = np.where(unwanted, -_NEEDED, np.where(self.online[i], 1.0, -_KEPT))
                self._try(int(i), nearest_for_unit(uc.rules, i, reward))

    def _swap_units(self) -> None:
        """A unit may be too large or too small for the first stretch that is out of balance.

        Switch one there even if that overshoots, and see whether others can then make up for it.
        """
        uc = self._uc
        lack = self._lack_mw()[[MOST, LEAST]] > FEASIBLE_MW
        if not lack.any():
            return
        first = int(lack.any(axis=0).argmax())
        is_short = bool(lack[0, first])
        stretch = np.zeros_like(lack[0])
        stretch[first:] = np.logical_and.accumulate(lack[int(not is_short), first:])
        candidates = np.flatnonzero(uc.is_open[:, first] & (self.online[:, first] != is_short))
        unmet = self._unmet()
        everywhere = np.ones_like(stretch)
        for i in candidates[:_MOST_SWAPS]:
            before = self.online.copy(), self._capacity_mw.copy(), self._total_mw
            reward = np.where(stretch, _NEEDED * (2 * is_short - 1), 2.0 * self.online[i] - 1)
            self._set(i, nearest_for_unit(uc.rules, i, reward))
            if self.online[i, first] == is_short:
                self._may_change[i] = False
                self._stop_units(everywhere)
                self._start_units(everywhere)
                self._may_change[i] = True
                if not no_worse(unmet, self._unmet()):
                    return
            self.online, self._capacity_mw, self._total_mw = before

    def _try(self, i: int, online: Bools) -> None:
        before = self.online[i].copy()
        unmet = self._unmet()
        self._set(i, online)
        if no_worse(unmet, self._unmet()):
            self._set(i, before)

    def _set(self, i: int, online: Bools) -> None:
        if (online != self.online[i]).any():
            capacity = capacity_mw(self._uc, online[None], slice(i, i + 1))[:, 0]
            self._total_mw = self._total_mw + capacity - self._capacity_mw[:, i]
            self.online[i] = online
            self._capacity_mw[:, i] = capacity
