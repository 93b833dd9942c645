"""Starting units to cover a shortfall, and stopping them to end a surplus, by a priority list."""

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
from solvers.kernels.costs import hourly_costs
from solvers.kernels.packed import FEASIBLE_MW
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.deadline import Deadline

_MOST_PASSES, _MOST_DISPATCHES, _MOST_SWAPS = 3, 6, 8
_KEPT, _NEEDED = 1e2, 1e4  # rewards, where an interval on that nobody asks for costs 1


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
    priority = _PriorityList(uc, with_groups_filled(uc, online))
    priority.meet(needs_mw(uc))
    best = latest = appraise(uc, priority.online.copy(), deadline, near=near)
    if uc.problem.couplings:
        return relieved(uc, best, deadline, insists=insists)
    for _ in range(_MOST_DISPATCHES):
        is_over = latest.meets_all or (deadline.passed and not insists)
        if is_over or not priority.meet(priority.needs_after(latest)):
            break
        latest = appraise(uc, priority.online.copy(), deadline)
        best = latest if latest.breaks_less_than(best) else best
    return best


class _PriorityList:
    def __init__(self, uc: UnitCommitment, online: Bools) -> None:
        self._uc, self.online = uc, online.copy()
        self._may_change = uc.is_open.sum(axis=1) > 0
        self._capacity_mw = capacity_mw(uc, online)
        self._total_mw = self._capacity_mw.sum(axis=1)
        ends_mw = np.array([uc.ranges.low.min(axis=1), uc.ranges.high.max(axis=1)])
        each = (np.tile(mw, (online.shape[1], 1)) for mw in ends_mw)
        self._least_cost, full_cost = (
            hourly_costs(uc.problem.costs, mw).mean(axis=0) for mw in each
        )
        self._slope = (full_cost - self._least_cost) / np.diff(ends_mw, axis=0)[0].clip(min=1e-6)

    def needs_after(self, dispatched: Candidate) -> Floats:
        lacking_mw, reserve_mw = dispatched.lacking_mw, dispatched.missing_reserve_mw
        more_mw = np.array([lacking_mw, reserve_mw, reserve_mw, reserve_mw, -lacking_mw])
        return np.where(more_mw > 0, self._total_mw + more_mw, needs_mw(self._uc))

    def meet(self, needs: Floats) -> bool:
        """Say whether any status changed."""
        before, count = self.online.copy(), self.online.shape[1]
        for _ in range(_MOST_PASSES):
            unmet = self._unmet(needs, self._total_mw)
            for span in dict.fromkeys([count, *range(1, min(self._uc.problem.commits, count) + 1)]):
                self._start_units(needs, np.arange(count) < span)
                self._stop_units(needs, np.arange(count) < span)
            self._swap_units(needs)
            if no_worse(unmet, self._unmet(needs, self._total_mw)):
                break
        return bool((before != self.online).any())

    def _unmet(self, needs: Floats, total_mw: Floats) -> list[float]:
        lack = (needs - total_mw).clip(min=0.0)
        imbalance = lack[MOST] + lack[LEAST]
        reserve = np.maximum(lack[WITH_RESERVE] - lack[MOST], lack[RESERVE:LEAST].max(axis=0))
        return [*imbalance[: self._uc.problem.commits], imbalance.sum(), reserve.sum()]

    def _start_units(self, needs: Floats, within: Bools) -> None:
        """One at a time, that which covers the most for its cost."""
        uc, ranges = self._uc, self._uc.ranges
        waiting = self._may_change.copy()
        room_mw = np.where(uc.rules.must_off, 0.0, ranges.high - self._capacity_mw[MOST])
        while (short := np.flatnonzero((lack := self._lack_mw(needs) * within) > FEASIBLE_MW)).size:
            gives_mw = np.minimum(room_mw[:, short], lack[short]) * waiting[:, None]
            if not (gives_mw > FEASIBLE_MW).any():
                return
            i = int(np.argmin(self._cost_per_mw(gives_mw, short)))
            waiting[i], more_mw = False, np.minimum(room_mw[i], lack)
            helps = more_mw > FEASIBLE_MW
            need_mw = helps * (self._capacity_mw[MOST, i] + more_mw)
            wanted = helps | lead_in(need_mw, ranges.start[i], ranges.up[i])
            wanted |= lead_in(need_mw[::-1], ranges.stop[i], ranges.down[i])[::-1]
            reward = np.where(self.online[i], _NEEDED, np.where(wanted, _KEPT, -1.0))
            toll = uc.start_costs.after_steps[i, 0] / max(self._least_cost[i], 1e-9)
            self._try(needs, i, nearest_for_unit(uc.rules, i, reward, float(min(toll, _KEPT / 4))))

    def _lack_mw(self, needs: Floats) -> Floats:
        """(T,): the most that lacks of anything which a start adds to."""
        lack_mw: Floats = (needs - self._total_mw)[:LEAST].max(axis=0)
        return lack_mw

    def _cost_per_mw(self, gives_mw: Floats, short: Ints) -> Floats:
        """(N,): roughly, of giving so much more in the intervals that are short."""
        uc, helps = self._uc, gives_mw > FEASIBLE_MW
        is_new = helps & ~self.online[:, short]
        added = is_new.sum(axis=1)
        starts = (added > 0) & ~self.online.any(axis=1)
        steps = np.where(starts, np.maximum(added, uc.rules.up_steps), np.maximum(added, 1))
        above_mw = (gives_mw - is_new * uc.ranges.low[:, short]).clip(min=0.0).sum(axis=1)
        cost = steps * self._least_cost + above_mw * self._slope
        cost += starts * (uc.rules.was_on == 0) * uc.start_costs.first[:, -1]
        return np.where(helps.any(axis=1), cost / gives_mw.sum(axis=1).clip(min=1e-9), np.inf)

    def _stop_units(self, needs: Floats, within: Bools) -> None:
        """The dearest first."""
        uc = self._uc
        may_stop = uc.is_open & self._may_change[:, None]
        for i in np.argsort(-self._least_cost / uc.ranges.low.min(axis=1).clip(min=1e-6)):
            too_much = ((needs - self._total_mw)[LEAST] > FEASIBLE_MW) & within
            if not too_much.any():
                return
            if (unwanted := too_much & self.online[i] & may_stop[i]).any():
                reward = np.where(unwanted, -_NEEDED, np.where(self.online[i], 1.0, -_KEPT))
                self._try(needs, int(i), nearest_for_unit(uc.rules, i, reward))

    def _swap_units(self, needs: Floats) -> None:
        """A unit may be too large or too small for the first stretch that is out of balance.

        Switch one there even if that overshoots, and see whether others can then make up for it.
        """
        uc, lack = self._uc, (needs - self._total_mw)[[MOST, LEAST]] > FEASIBLE_MW
        if not lack.any():
            return
        first = int(lack.any(axis=0).argmax())
        is_short = bool(lack[0, first])
        stretch = np.zeros_like(lack[0])
        stretch[first:] = np.logical_and.accumulate(lack[int(not is_short), first:])
        could = np.flatnonzero(uc.is_open[:, first] & (self.online[:, first] != is_short))
        unmet, everywhere = self._unmet(needs, self._total_mw), np.ones_like(stretch)
        for i in could[:_MOST_SWAPS]:
            before = self.online.copy(), self._capacity_mw.copy(), self._total_mw
            reward = np.where(stretch, _NEEDED * (2 * is_short - 1), 2.0 * self.online[i] - 1)
            self._set(i, nearest_for_unit(uc.rules, i, reward))
            if self.online[i, first] == is_short:
                self._may_change[i] = False
                self._stop_units(needs, everywhere)
                self._start_units(needs, everywhere)
                self._may_change[i] = True
                if not no_worse(unmet, self._unmet(needs, self._total_mw)):
                    return
            self.online, self._capacity_mw, self._total_mw = before

    def _try(self, needs: Floats, i: int, online: Bools) -> None:
        before, unmet = self.online[i].copy(), self._unmet(needs, self._total_mw)
        self._set(i, online)
        if no_worse(unmet, self._unmet(needs, self._total_mw)):
            self._set(i, before)

    def _set(self, i: int, online: Bools) -> None:
        if (online != self.online[i]).any():
            capacity = capacity_mw(self._uc, online[None], slice(i, i + 1))[:, 0]
            self._total_mw = self._total_mw + capacity - self._capacity_mw[:, i]
            self.online[i], self._capacity_mw[:, i] = online, capacity
