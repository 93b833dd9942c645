"""A problem in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.costs import Costs, hourly_costs
from solvers.kernels.couplings.joint import Couplings
from solvers.kernels.limits import UnitLimits, find_limits
from solvers.kernels.losses import Kron, pack_losses, tangent
from solvers.kernels.reserve import (
    Reserve,
    held_reserve_mw,
    pack_reserve,
)
from solvers.kernels.standard_form import SOME_RESERVE_MW, standard_form
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.priority import Priority, by_precedence, nothing_unmet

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
    return Packed(
        costs=problem.costs,
        limits=limits,
        kron=pack_losses(problem.losses, len(problem.units)),
        reserve=pack_reserve(problem, limits),
        demand_mw=problem.demand_mw.copy(),
        commits=min(problem.commits, len(problem.demand_mw)),
        couplings=problem.couplings,
    )


def search_cost(packed: Packed, schedule: Floats) -> float:
    """What the searches minimise: the sum of costs per hour.

    It counts a unit that is off as if it ran at 0 MW, which adds the same to every schedule.
    """
    return float(hourly_costs(packed.costs, schedule).sum())


def linearise(packed: Packed, around: Floats) -> Balance:
    gain, delivered_mw = tangent(packed.kron, around)
    return Balance(gain, packed.demand_mw - delivered_mw + (gain * around).sum(axis=1))


def unmet_by_interval(packed: Packed, schedule: Floats) -> Floats:
    """(grades, T), of a schedule that keeps each unit's own limits."""
    surplus_mw = tangent(packed.kron, schedule)[1] - packed.demand_mw
    if packed.couplings:
        unmet = packed.couplings.unmet(packed.reserve, schedule, surplus_mw)
    else:
        unmet = nothing_unmet(len(schedule))
        unmet[Priority.BALANCE] = np.abs(surplus_mw)
        unmet[Priority.RESERVE] = missing_reserve_mw(packed, schedule)
    return np.where(unmet <= FEASIBLE_MW, 0.0, unmet)


def missing_reserve_mw(packed: Packed, schedule: Floats) -> Floats:
    """(T,): negative where there is some to spare."""
    if packed.couplings is None:
        return packed.reserve.required - held_reserve_mw(packed.reserve, schedule)
    held = packed.couplings.held(packed.reserve, schedule)
    missing_mw: Floats = held.required_mw - held.each_mw.sum(axis=1)
    return missing_mw


def unmet_mw(packed: Packed, schedule: Floats) -> list[float]:
    return by_precedence(unmet_by_interval(packed, schedule), packed.commits)


def feasible_intervals(packed: Packed, schedule: Floats) -> Bools:
    """(T,): where a schedule that keeps each unit's own limits leaves nothing unmet."""
    feasible: Bools = unmet_by_interval(packed, schedule).sum(axis=0) == 0
    return feasible


def is_feasible(packed: Packed, schedule: Floats) -> bool:
    return bool(feasible_intervals(packed, schedule).all())


def relaxed_to(packed: Packed, schedule: Floats) -> Packed:
    """The problem that asks for only what `schedule` meets."""
    reserve, couplings = packed.reserve, packed.couplings
    delivered = tangent(packed.kron, schedule)[1]
    demand = np.where(
        np.abs(delivered - packed.demand_mw) > FEASIBLE_MW, delivered, packed.demand_mw
    )
    held_mw = held_reserve_mw(reserve, schedule)
    if couplings:
        held_mw = couplings.held(reserve, schedule).each_mw.sum(axis=1).clip(min=SOME_RESERVE_MW)
    return packed._replace(
        demand_mw=demand,
        reserve=reserve._replace(required=np.minimum(reserve.required, held_mw)),
        couplings=couplings and couplings.relaxed(reserve, schedule),
    )
