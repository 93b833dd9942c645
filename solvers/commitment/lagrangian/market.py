"""What the fleet is asked for while prices stand in for the balance and the reserve."""

from typing import NamedTuple

import numpy as np

from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.commitment.lagrangian.sweeps import AVAILABLE, ENERGY, Market, Paths
from solvers.commitment.statuses.candidates import Candidate
from solvers.kernels.packed import linearise
from solvers.kernels.restriction import covering_reserve_mw
from solvers.problem.arrays import Floats


class Needs(NamedTuple):
    """With losses taken along their tangent at some schedule."""

    mw: Floats  # (2, T): energy, and output plus reserve
    gain: Floats  # (N, T)

    @property
    def reserve_mw(self) -> Floats:
        reserve_mw: Floats = self.mw[AVAILABLE] - self.mw[ENERGY]
        return reserve_mw

    def market(self, price: Floats, paths: Paths, toll: Floats) -> Market:
        """With no penalty yet."""
        lacking_mw = self.mw - paths.given_mw.sum(axis=0)
        return Market(price.copy(), lacking_mw, self.gain, toll, np.zeros(2))


def needs_at(candidate: Candidate, *, is_relaxed: bool) -> Needs:
    """All that is asked, or only as much as the candidate meets."""
    packed = candidate.first.packed
    gain, energy_mw = linearise(packed, candidate.first.schedule)
    reserve_mw = covering_reserve_mw(packed, candidate.first.schedule)
    if not is_relaxed:
        energy_mw = energy_mw + candidate.lacking_mw
        reserve_mw = reserve_mw + candidate.missing_reserve_mw
    return Needs(np.array([energy_mw, energy_mw + reserve_mw]), np.ascontiguousarray(gain.T))


def paths_of(candidate: Candidate, needs: Needs) -> Paths:
    schedule = candidate.first.schedule
    given_mw = np.empty((schedule.shape[1], 2, len(schedule)))
    given_mw[:, ENERGY] = needs.gain * schedule.T
    given_mw[:, AVAILABLE] = given_mw[:, ENERGY] + candidate.first.packed.held_mw(schedule).T
    return Paths(candidate.online.copy(), given_mw)


def merit_price(plant: FleetTables, needs: Needs) -> tuple[Floats, float]:
    """A first price of energy, from each unit's mean cost at full load; and a usual price."""
    levels = plant.levels
    top = levels.first[1:] - 1
    of_shape = levels.cost[levels.cost_first + (top - levels.first[:-1])[:, None]]
    per_mwh = levels.scale * of_shape / levels.mw[top, None].clip(min=1e-6) + levels.per_mwh
    mean_cost = per_mwh.mean(axis=1)
    order = np.argsort(mean_cost, kind="stable")
    least_mw = plant.ranges.low * plant.rules.must_on
    more_mw = (plant.ranges.high * ~plant.rules.must_off - least_mw)[order].cumsum(axis=0)
    wanted_mw = np.minimum(needs.mw[ENERGY] - least_mw.sum(axis=0), more_mw[-1])
    price = mean_cost[order[(more_mw < wanted_mw).sum(axis=0)]]
    paid = np.abs(mean_cost[mean_cost != 0])
    cheap = float(np.quantile(paid, 0.1)) if paid.size else 1.0
    return price, max(float(np.abs(price).mean()), cheap)
