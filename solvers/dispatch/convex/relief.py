"""The least by which pins must give way for the lines to keep their limits (dispatch rule 18).

Load is shed before a pin gives way. But no surplus is made to save one: a surplus is only taken
to be drawn like the demand, so the relief that it brings a line is not real.
"""

from typing import NamedTuple

import numpy as np

from solvers.dispatch.convex.bands import costless_pieces
from solvers.kernels.packed import FEASIBLE_MW, Packed
from solvers.model.coupled import CoupledProgramme
from solvers.model.programme import Answer
from solvers.problem.arrays import Floats, Ints
from solvers.problem.constraints import Quantity, Terms
from solvers.problem.priority import Priority

# For a MW of each, where a MW away from a pin costs 1. All else is free.
_PENALTY = {Priority.LINE: 1e6, Priority.BALANCE: 1e-4}
_MORE_SURPLUS = 1e3


class Relief(NamedTuple):
    penalty: float
    schedule: Floats


class ReliefProgramme(CoupledProgramme):
    """`packed` is without the pins, whose setpoints `pinned_mw` has.

    The schedule `around` keeps those, and has `surplus_mw` (T,) with no thought for the lines.
    """

    def __init__(
        self, packed: Packed, pinned_mw: Floats, around: Floats, surplus_mw: Floats
    ) -> None:
        assert packed.couplings
        assert packed.couplings.lines
        unlimited_mw = np.full_like(packed.couplings.lines.emergency_mw, np.inf)
        packed = packed._replace(couplings=packed.couplings.with_lines(emergency_mw=unlimited_mw))
        super().__init__(packed, costless_pieces(packed), around, soft=True)
        assert self.rows.lines
        self.rows.lines.let_shed(np.ones(self.intervals, dtype=np.bool_))
        self.limit_columns(self.surplus, 0.0, surplus_mw + FEASIBLE_MW)
        more = Terms.of((self.balance_rows, -1))
        self.add_columns(_MORE_SURPLUS, 0.0, np.full(self.intervals, np.inf), more)
        cells = np.flatnonzero(~np.isnan(pinned_mw))
        above, below = self.add_columns(1.0, 0.0, np.full((2, len(cells)), np.inf))
        mw = pinned_mw.flat[cells]
        apart = Terms.of((above, -1), (below, 1))
        self.constrain(mw, mw, apart, {Quantity.SETPOINT: Terms.of((cells, 1))})

    def penalty(self, priority: Priority, intervals: Ints) -> Floats:
        return np.full(len(intervals), _PENALTY.get(priority, 0.0))

    def _least_breaking(self) -> Answer:
        """The penalties alone decide, where a dispatch goes by stages."""
        return self._run()

    def least(self) -> Relief:
        schedule = self.solve().schedule
        return Relief(self.highs.getObjectiveValue(), schedule)
