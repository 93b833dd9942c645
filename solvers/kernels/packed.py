"""A problem with its statuses held, as the arrays that kernels take."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.kernels.constraints import Quantities, held_statuses, penalties_of, unmet_of
from solvers.kernels.costs import Costs, hourly_costs
from solvers.kernels.couplings.joint import Couplings
from solvers.kernels.limits import UnitLimits, find_limits
from solvers.kernels.losses import Kron, pack_losses, tangent
from solvers.kernels.reserve import Reserve, each_held_mw, pack_reserve
from solvers.kernels.standard_form import SOME_RESERVE_MW, standard_form
from solvers.problem.arrays import Bools, Floats
from solvers.problem.constraints import Constraint, Quantity, fleet_reserve
from solvers.problem.dispatch import Problem
from solvers.problem.priority import Priority

FEASIBLE_MW = 1e-7  # what a search may leave unbalanced: a tenth of the verifier's tolerance


class Packed(NamedTuple):
    costs: Costs
    limits: UnitLimits
    kron: Kron
    reserve: Reserve
    demand_mw: Floats  # (T,)
    commits: int
    couplings: Couplings | None

    @property
    def for_kernels(self) -> "Packed":
        return self._replace(couplings=None) if self.couplings else self

    @property
    def constraints(self) -> list[Constraint]:
        """The first is the reserve, which is the only one that kernels hold."""
        reserve = fleet_reserve(self.reserve.required, len(self.limits.up))
        return [reserve, *(self.couplings.constraints if self.couplings else ())]

    def with_reserve(self, required_mw: Floats) -> "Packed":
        return self._replace(reserve=self.reserve._replace(required=required_mw))

    def quantities(self, schedule: Floats) -> Quantities:
        """All that its constraints count."""
        if self.couplings:
            return self.couplings.quantities(self.reserve, schedule)
        return {Quantity.RESERVE: each_held_mw(self.reserve, schedule)}

    def held_mw(self, schedule: Floats) -> Floats:
        """(T, M): each member's reserve."""
        return self.quantities(schedule)[Quantity.RESERVE]


class Balance(NamedTuple):
    """The balance with losses linearised: in each interval, gain · output must be `wanted_mw`."""

    gain: Floats  # (T, N)
    wanted_mw: Floats  # (T,)

    def lacking_mw(self, schedule: Floats) -> Floats:
        lacking: Floats = self.wanted_mw - (self.gain * schedule).sum(axis=1)
        return lacking


def pack(problem: Problem) -> Packed:
    problem = standard_form(problem)
    limits = find_limits(problem)
    couplings = problem.couplings
    return Packed(
        costs=problem.costs,
        limits=limits,
        kron=pack_losses(problem.losses, len(problem.units)),
        reserve=pack_reserve(problem, limits),
        demand_mw=problem.demand_mw.copy(),
        commits=min(problem.commits, len(problem.demand_mw)),
        couplings=couplings and replace(couplings, statuses=held_statuses(problem)),
    )


def hourly_penalties(packed: Packed, schedule: Floats) -> Floats:
    """(T,): for constraints that give way at a price."""
    couplings = packed.couplings
    if couplings is None or all(limit.price is None for limit in couplings.constraints):
        return np.zeros(len(schedule))
    paid = penalties_of(couplings.constraints, packed.quantities(schedule), len(schedule))
    return paid / couplings.interval_hours


def search_cost(packed: Packed, schedule: Floats) -> float:
    """What the searches minimise: the sum of costs per hour.

    It counts a unit that is off as if it ran at 0 MW, which adds the same to every schedule.
    """
    running = hourly_costs(packed.costs, schedule).sum()
    return float(running + hourly_penalties(packed, schedule).sum())


def linearise(packed: Packed, around: Floats) -> Balance:
    gain, delivered_mw = tangent(packed.kron, around)
    return Balance(gain, packed.demand_mw - delivered_mw + (gain * around).sum(axis=1))


def unmet_by_interval(packed: Packed, schedule: Floats) -> Floats:
    """(priorities, T), of a schedule that keeps each unit's own limits."""
    unmet = unmet_of(packed.constraints, packed.quantities(schedule), len(schedule))
    surplus_mw = tangent(packed.kron, schedule)[1] - packed.demand_mw
    if packed.couplings:
        packed.couplings.add_unmet(unmet, schedule, surplus_mw)
    else:
        unmet[Priority.BALANCE] += np.abs(surplus_mw)
    return np.where(unmet <= FEASIBLE_MW, 0.0, unmet)


def feasible_intervals(packed: Packed, schedule: Floats) -> Bools:
    """(T,): where a schedule that keeps each unit's own limits leaves nothing unmet."""
    feasible: Bools = unmet_by_interval(packed, schedule).sum(axis=0) == 0
    return feasible


def is_feasible(packed: Packed, schedule: Floats) -> bool:
    return bool(feasible_intervals(packed, schedule).all())


def relaxed_to(packed: Packed, schedule: Floats) -> Packed:
    """The problem that asks for only what `schedule` meets."""
    delivered_mw = tangent(packed.kron, schedule)[1]
    is_unbalanced = np.abs(delivered_mw - packed.demand_mw) > FEASIBLE_MW
    quantities = packed.quantities(schedule)
    held_mw = quantities[Quantity.RESERVE].sum(axis=1)
    if couplings := packed.couplings:
        held_mw = held_mw.clip(min=SOME_RESERVE_MW)
        couplings = couplings.relaxed(schedule, quantities)
    return packed.with_reserve(np.minimum(packed.reserve.required, held_mw))._replace(
        demand_mw=np.where(is_unbalanced, delivered_mw, packed.demand_mw), couplings=couplings
    )
