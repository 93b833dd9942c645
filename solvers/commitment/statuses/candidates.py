"""Judging statuses by the first schedule that they allow."""

from dataclasses import dataclass

import numpy as np

from solvers.commitment.statuses.start_costs import switching_cost
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.dispatch.convex.first_schedule import FirstSchedule, find_first_schedule, no_worse
from solvers.kernels.constraints import held_statuses, unmet_of
from solvers.kernels.costs import hourly_costs
from solvers.kernels.packed import FEASIBLE_MW, hourly_penalties, pack
from solvers.model.coupled import learned
from solvers.model.pieces import Box, envelope
from solvers.problem.arrays import Bools, Floats
from solvers.problem.priority import Priority, by_stage
from solvers.runtime.deadline import Deadline


@dataclass(frozen=True, eq=False)
class Candidate:
    """Statuses, with the dispatch that a linear programme gives them."""

    online: Bools  # (N, T)
    first: FirstSchedule
    interval_cost: Floats  # (T,), per hour, with starts, stops and tolls, and ripples smoothed
    toll: float
    lacking_mw: Floats  # (T,): negative for a surplus
    unmet: Floats  # (priorities, T)

    @property
    def cost(self) -> float:
        return float(self.interval_cost.sum())

    @property
    def true_cost(self) -> float:
        return self.cost - self.toll

    @property
    def missing_reserve_mw(self) -> Floats:
        missing_mw: Floats = self.unmet[Priority.RESERVE]
        return missing_mw

    @property
    def unmet_mw(self) -> list[float]:
        return by_stage(self.unmet, self.first.packed.commits)

    @property
    def interval_unmet_mw(self) -> Floats:
        unmet_mw: Floats = self.unmet.sum(axis=0)
        return unmet_mw

    @property
    def meets_all(self) -> bool:
        return not any(self.unmet_mw)

    def falls_short_as(self, other: "Candidate") -> bool:
        apart_mw = np.vstack([self.lacking_mw - other.lacking_mw, self.unmet - other.unmet])
        return bool(np.abs(apart_mw).max() <= FEASIBLE_MW)

    def breaks_less_than(self, other: "Candidate") -> bool:
        return not no_worse(other.unmet_mw, self.unmet_mw)

    def beats(self, other: "Candidate", margin: float = 0.0) -> bool:
        """By breaking less, or else by saving more than `margin`."""
        is_cheaper = self.cost < other.cost - margin
        return self.breaks_less_than(other) or (is_cheaper and not other.breaks_less_than(self))


def appraise(
    uc: UnitCommitment,
    online: Bools,
    deadline: Deadline,
    *,
    near: Candidate | None = None,
    is_exact: bool = False,
) -> Candidate:
    """Begin with the lines that `near` watched. `is_exact` is as for `find_first_schedule`."""
    held = uc.holding(online)
    packed = pack(held)
    packed = learned(packed, near.first.answer) if near else packed
    first = find_first_schedule(packed, uc.samples, deadline, is_exact=is_exact)
    running = np.where(online.T, _smoothed_costs(uc, first), 0.0).sum(axis=1)
    running += hourly_penalties(first.packed, first.schedule)
    toll = np.where(online, uc.toll, -uc.toll).clip(min=0.0).sum(axis=0)
    unmet = first.unmet + unmet_of(held.constraints, held_statuses(held), len(toll))
    return Candidate(
        online=online,
        first=first,
        interval_cost=running + switching_cost(uc.start_costs, uc.rules, online) + toll,
        toll=float(toll.sum()),
        lacking_mw=packed.demand_mw - first.packed.demand_mw,
        unmet=unmet,
    )


def _smoothed_costs(uc: UnitCommitment, first: FirstSchedule) -> Floats:
    """(T, N). Where a programme leaves a unit between valve points says little of the statuses."""
    packed = first.packed
    cost = hourly_costs(packed.costs, first.schedule)
    if not uc.ripples.any():
        return cost
    pieces = envelope(packed, uc.samples, Box(packed.limits.low, packed.limits.high))
    cell = np.repeat(np.arange(cost.size), np.diff(pieces.first))
    taken_mw = (first.schedule.flat[cell] - pieces.start_mw).clip(0.0, pieces.width_mw)
    above = np.bincount(cell, pieces.slope * taken_mw, cost.size).reshape(cost.shape)
    return np.where(uc.ripples, hourly_costs(packed.costs, pieces.base_mw) + above, cost)


def published_cost(uc: UnitCommitment, candidate: Candidate) -> float:
    """What its first schedule truly costs, as a sum of costs per hour."""
    running = hourly_costs(uc.problem.costs, candidate.first.schedule)[candidate.online.T].sum()
    running += hourly_penalties(candidate.first.packed, candidate.first.schedule).sum()
    return float(running + switching_cost(uc.start_costs, uc.rules, candidate.online).sum())


def polished(uc: UnitCommitment, chosen: Candidate, deadline: Deadline) -> FirstSchedule:
    """The first schedule of the statuses that are to be published."""
    if not uc.problem.asked.storage:
        return chosen.first
    exact = appraise(uc, chosen.online, deadline, near=chosen, is_exact=True)
    return (chosen if chosen.beats(exact, 1e-9 * abs(chosen.cost)) else exact).first
