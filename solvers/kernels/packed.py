"""A problem in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.costs import Costs, hourly_costs, pack_costs
from solvers.kernels.limits import Limits, find_limits
from solvers.kernels.losses import Kron, pack_losses, tangent
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.runtime.jit import step

FEASIBLE_MW = 1e-7  # what a search may leave unbalanced: a tenth of the verifier's tolerance


class Reserve(NamedTuple):
    """A unit holds `most` up to its knee, and a MW less for each MW above it."""

    required: Floats  # (T,)
    knee: Floats  # (T, N)
    most: Floats  # (T, N)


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


def pack(problem: Problem) -> Packed:
    limits = find_limits(problem)
    caps = np.array([0.0 if u.prohibited_mw else u.max_reserve_mw for u in problem.units])
    most = np.ascontiguousarray((problem.max_mw - limits.low).clip(0.0, caps))
    knee = np.ascontiguousarray(np.where(most > 0, problem.max_mw - most, np.inf))
    return Packed(
        costs=pack_costs(problem.units),
        limits=limits,
        kron=pack_losses(problem.losses, len(problem.units)),
        reserve=Reserve(problem.reserve_mw.copy(), knee, most),
        demand_mw=problem.demand_mw.copy(),
        commits=min(problem.commits, len(problem.demand_mw)),
    )


def search_cost(packed: Packed, schedule: Floats) -> float:
    """What the searches minimise: the sum of costs per hour.

    It counts a unit on outage as if it ran at 0 MW, which adds the same to every schedule.
    """
    return float(hourly_costs(packed.costs, schedule).sum())


def linearise(packed: Packed, around: Floats) -> Balance:
    gain, delivered_mw = tangent(packed.kron, around)
    return Balance(gain, packed.demand_mw - delivered_mw + (gain * around).sum(axis=1))


def usable_reserve_mw(reserve: Reserve) -> Floats:
    """(T,): how much of their reserve the units may use up between them."""
    usable: Floats = reserve.most.sum(axis=1) - reserve.required
    return usable


def held_reserve_mw(reserve: Reserve, schedule: Floats) -> Floats:
    held: Floats = (reserve.most - np.maximum(schedule - reserve.knee, 0.0)).sum(axis=1)
    return held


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


@step
def reserve_used(reserve: Reserve, t: int, i: int, mw: float) -> float:
    used: float = max(mw - reserve.knee[t, i], 0.0)
    return used


@step
def spare_reserve(reserve: Reserve, t: int, output: Floats) -> float:
    """Reserve beyond what interval t requires: negative if short, infinite if none is asked."""
    if reserve.required[t] <= 0.0:
        return np.inf
    spare: float = -reserve.required[t]
    for i in range(len(output)):
        spare += reserve.most[t, i] - reserve_used(reserve, t, i, output[i])
    return spare
