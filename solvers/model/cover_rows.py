"""Reserve that covers the loss of any one member, in a programme.

What a member gives and what it holds are lost together. So with two engines of 4 MW, the fleet
must hold 4 MW, however they share a demand of 3 MW: one alone would hold only 1.
"""

import numpy as np

from solvers.kernels.couplings.joint import Couplings
from solvers.kernels.limits import ROUNDING_MW
from solvers.model.linear import Linear, Terms
from solvers.problem.arrays import Bools, Floats, Ints


class CoverRows:
    def __init__(self, host: Linear, couplings: Couplings, unbacked: Ints) -> None:
        """`unbacked` (T, M) has the columns that are taken off a member's reserve, or -1."""
        assert couplings.uncovered_mw is not None
        self._host, self._couplings, self._unbacked = host, couplings, unbacked
        self._held_mw = host.packed.reserve.required + couplings.uncovered_mw
        using = Terms.of((host.reserve_rows, 1))
        self._more = host.add_own(0.0, np.full(host.intervals, np.inf), using)
        self._has_row = np.zeros(unbacked.shape, dtype=np.bool_)

    def add_broken(self, values: Floats, schedule: Floats) -> bool:
        each_mw = self._couplings.held(self._host.packed.reserve, schedule).each_mw
        lost_mw = schedule - self._couplings.idle_mw + each_mw
        return self.add(lost_mw > (self._held_mw + values[self._more])[:, None] + ROUNDING_MW)

    def add(self, wanted: Bools) -> bool:
        cells = np.flatnonzero(wanted & ~self._has_row)
        if cells.size:
            t, each = cells // self._host.members, Terms.of((cells, 1))
            own = Terms.of((self._more[t], -1), (self._unbacked.flat[cells], -1))
            self._host.couple(-np.inf, self._held_mw[t], own, setpoint=each, reserve=each)
            self._has_row.flat[cells] = True
        return bool(cells.size)
