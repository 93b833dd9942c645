"""A cost that no statuses and dispatch can beat: the Lagrangian dual, on levels that lose nothing.

It holds at any prices. Losses are bounded by their tangent, as in `bounds.relaxation`, and
couplings give way to the charges that a linear programme put on them.
"""

import contextlib
import math

import numpy as np

from solvers.bounds.relaxation import eigenvalue_range
from solvers.bounds.segments import Segments
from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.commitment.lagrangian.levels import bound_levels
from solvers.commitment.lagrangian.linearised import with_payments
from solvers.commitment.lagrangian.market import Needs, paths_of
from solvers.commitment.lagrangian.pricing import Dual
from solvers.commitment.lagrangian.sweeps import ENERGY
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.kernels.packed import linearise
from solvers.kernels.prices import Charges
from solvers.model.coupled import charges_at
from solvers.model.linear import UnsolvedError
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.threads import ThreadPool

_MOST_WORK = 4e8  # levels walked in young runs; beyond, minimum runs are taken as shorter


class LowerBound:
    def __init__(self, uc: UnitCommitment, segments: Segments) -> None:
        self._uc = uc
        levels, ranges = bound_levels(uc, segments)
        longest = max(int(_MOST_WORK / (len(levels.mw) * ranges.low.shape[1])), 1)
        rules = uc.rules._replace(up_steps=uc.rules.up_steps.clip(max=longest))
        self._plant = FleetTables(
            rules, ranges, levels, uc.start_costs, uc.problem.reserve_within_ramp
        )

    def at(
        self,
        price: Floats,
        charges: Charges | None,
        around: Candidate,
        threads: ThreadPool,
        stop: Ints,
    ) -> float:
        """For schedules that fall short as `around` does. `charges` are found unless given."""
        packed = around.first.packed
        centre_mw = around.first.schedule
        gain, energy_mw = linearise(packed, centre_mw)
        needs = Needs(np.array([energy_mw, energy_mw + packed.reserve.required]), gain.T.copy())
        charges = charges or _charges_at(self._uc, price, around)
        plant = with_payments(self._plant, charges.energy.T) if charges else self._plant
        value, _ = Dual(plant, needs, paths_of(around, needs), math.inf).at(price, threads, stop)
        value += charges.constant if charges else 0.0
        bend = np.outer(price.sum(axis=0), eigenvalue_range(packed.kron)).min(axis=1)
        farthest_mw = np.maximum(centre_mw, self._plant.ranges.high.T - centre_mw)
        return value + float(bend @ (farthest_mw**2).sum(axis=1)) if value < math.inf else -math.inf


def _charges_at(uc: UnitCommitment, price: Floats, around: Candidate) -> Charges | None:
    """Stores are planned alone at these prices. Lines keep the prices that the candidate gave."""
    packed = around.first.packed
    answer = around.first.answer
    if packed.couplings and packed.couplings.stores and not packed.couplings.lines:
        with contextlib.suppress(UnsolvedError):
            return charges_at(packed, uc.samples, around.first.schedule, price[ENERGY])
    return (answer.unrestricted or answer).energy_charges
