"""A problem in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.costs import Costs, hourly_costs, pack_costs
from solvers.kernels.limits import Limits, find_limits
from solvers.kernels.losses import Kron, pack_losses, tangent
from solvers.kernels.reserve import (
    Reserve,
    depends_on_ramps,
    held_reserve_mw,
    pack_reserve,
    without_ramps,
)
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem

FEASIBLE_MW = 1e-7  # what a search may leave unbalanced: a tenth of the verifier's tolerance


class Packed(NamedTuple):
    costs: Costs
    limits: Limits
    kron: Kron
    reserve: Reserve
    demand_mw: Floats  # (T,)
    commits: int


class Balance(NamedTuple):
    """The balance with losses linearised: in each interval, gain · output must be `wanted_mw`."""

    gain: Floats  # (T, N)
    wanted_mw: Floats  # (T,)

    def lacking_mw(self, schedule: Floats) -> Floats:
        lacking: Floats = self.wanted_mw - (self.gain * schedule).sum(axis=1)
        return lacking


def pack(problem: Problem, costs: Costs | None = None) -> Packed:
    """Whoever packs one fleet many times can give its `costs`."""
    limits = find_limits(problem)
    return Packed(
        costs=costs or pack_costs(problem.units),
        limits=limits,
        kron=pack_losses(problem.losses, len(problem.units)),
        reserve=pack_reserve(problem, limits),
        demand_mw=problem.demand_mw.copy(),
        commits=min(problem.commits, len(problem.demand_mw)),
    )


def search_cost(packed: Packed, schedule: Floats) -> float:
    """What the searches minimise: the sum of costs per hour.

    It counts a unit that is off as if it ran at 0 MW, which adds the same to every schedule.
    """
    return float(hourly_costs(packed.costs, schedule).sum())


def linearise(packed: Packed, around: Floats) -> Balance:
    gain, delivered_mw = tangent(packed.kron, around)
    return Balance(gain, packed.demand_mw - delivered_mw + (gain * around).sum(axis=1))


def secured(packed: Packed, feasible: Floats) -> Packed:
    """A narrower problem that `feasible` still solves, in which no reserve depends on a ramp.

    It is for the searches that look at reserve one interval at a time.
    """
    if not depends_on_ramps(packed.reserve):
        return packed
    reserve, limits = without_ramps(packed.reserve, packed.limits, feasible)
    return packed._replace(reserve=reserve, limits=limits)


def _unmet_by_interval(packed: Packed, schedule: Floats) -> Floats:
    imbalance = np.abs(tangent(packed.kron, schedule)[1] - packed.demand_mw)
    unmet = np.array(
        [imbalance, packed.reserve.required - held_reserve_mw(packed.reserve, schedule)]
    )
    return np.where(unmet <= FEASIBLE_MW, 0.0, unmet)


def by_precedence(packed: Packed, imbalance_mw: Floats, missing_mw: Floats) -> list[float]:
    """What gives way, the most grave first: each commitment's balance, all balance, reserve."""
    return [*imbalance_mw[: packed.commits].tolist(), imbalance_mw.sum(), missing_mw.sum()]


def unmet_mw(packed: Packed, schedule: Floats) -> list[float]:
    return by_precedence(packed, *_unmet_by_interval(packed, schedule))


def feasible_intervals(packed: Packed, schedule: Floats) -> Bools:
    """(T,): where a schedule that keeps each unit's own limits also meets demand and reserve."""
    feasible: Bools = _unmet_by_interval(packed, schedule).sum(axis=0) == 0
    return feasible


def is_feasible(packed: Packed, schedule: Floats) -> bool:
    return bool(feasible_intervals(packed, schedule).all())


def concede(packed: Packed, schedule: Floats) -> Packed:
    """The problem that asks for only the demand and reserve which `schedule` meets."""
    delivered = tangent(packed.kron, schedule)[1]
    demand = np.where(
        np.abs(delivered - packed.demand_mw) > FEASIBLE_MW, delivered, packed.demand_mw
    )
    required = np.minimum(packed.reserve.required, held_reserve_mw(packed.reserve, schedule))
    return packed._replace(demand_mw=demand, reserve=packed.reserve._replace(required=required))
