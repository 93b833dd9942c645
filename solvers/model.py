"""A problem in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Bools, Floats
from solvers.costs import Costs, hourly_costs, pack_costs
from solvers.jit import step
from solvers.limits import Limits, find_limits
from solvers.losses import Kron, pack_losses, tangent
from solvers.problem import Problem

FEASIBLE_MW = 1e-7  # what a search may leave unbalanced: a tenth of the verifier's tolerance


class Reserve(NamedTuple):
    """A unit holds `most` up to its knee, and a MW less for each MW above it."""

    required: Floats  # (T,)
    knee: Floats  # (T, N)
    most: Floats  # (T, N)


class Model(NamedTuple):
    costs: Costs
    limits: Limits
    kron: Kron
    reserve: Reserve
    demand_mw: Floats  # (T,)


def build_model(problem: Problem) -> Model:
    limits = find_limits(problem)
    caps = np.array([0.0 if u.prohibited_mw else u.max_reserve_mw for u in problem.units])
    most = np.ascontiguousarray((problem.max_mw - limits.low).clip(0.0, caps))
    knee = np.ascontiguousarray(np.where(most > 0, problem.max_mw - most, np.inf))
    return Model(
        costs=pack_costs(problem.units),
        limits=limits,
        kron=pack_losses(problem.losses, len(problem.units)),
        reserve=Reserve(problem.reserve_mw.copy(), knee, most),
        demand_mw=problem.demand_mw.copy(),
    )


def search_cost(model: Model, schedule: Floats) -> float:
    """What the searches minimise: the sum of costs per hour.

    It counts a unit on outage as if it ran at 0 MW, which adds the same to every schedule.
    """
    return float(hourly_costs(model.costs, schedule).sum())


def held_reserve_mw(reserve: Reserve, schedule: Floats) -> Floats:
    held: Floats = (reserve.most - np.maximum(schedule - reserve.knee, 0.0)).sum(axis=1)
    return held


def _unmet_by_interval(model: Model, schedule: Floats) -> Floats:
    imbalance = np.abs(tangent(model.kron, schedule)[1] - model.demand_mw)
    unmet = np.array([imbalance, model.reserve.required - held_reserve_mw(model.reserve, schedule)])
    return np.where(unmet <= FEASIBLE_MW, 0.0, unmet)


def unmet_mw(model: Model, schedule: Floats) -> tuple[float, float]:
    """The imbalance and the missing reserve, each summed over the intervals where it counts."""
    imbalance, missing = _unmet_by_interval(model, schedule).sum(axis=1).tolist()
    return imbalance, missing


def feasible_intervals(model: Model, schedule: Floats) -> Bools:
    """(T,): where a schedule that keeps each unit's own limits also meets demand and reserve."""
    feasible: Bools = _unmet_by_interval(model, schedule).sum(axis=0) == 0
    return feasible


def is_feasible(model: Model, schedule: Floats) -> bool:
    return bool(feasible_intervals(model, schedule).all())


def concede(model: Model, schedule: Floats) -> Model:
    """The model that asks for only the demand and reserve which `schedule` meets."""
    delivered = tangent(model.kron, schedule)[1]
    demand = np.where(np.abs(delivered - model.demand_mw) > FEASIBLE_MW, delivered, model.demand_mw)
    required = np.minimum(model.reserve.required, held_reserve_mw(model.reserve, schedule))
    return model._replace(demand_mw=demand, reserve=model.reserve._replace(required=required))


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
