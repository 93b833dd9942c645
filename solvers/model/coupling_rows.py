"""All of a problem's couplings in a programme."""

import weakref

import numpy as np

from solvers.kernels.couplings.joint import Couplings
from solvers.model.cover_rows import CoverRows
from solvers.model.line_rows import LineRows
from solvers.model.linear import Linear
from solvers.model.store_rows import StoreRows
from solvers.problem.arrays import Floats


class CouplingRows:
    def __init__(self, host: Linear, couplings: Couplings) -> None:
        host = weakref.proxy(host)  # which owns this; a cycle would keep HiGHS's memory for long
        self.stores = StoreRows(host, couplings.stores) if couplings.stores else None
        self.lines = LineRows(host, couplings.lines) if couplings.lines else None
        self.cover = None
        if couplings.uncovered_mw is not None:
            unbacked = np.full((host.intervals, host.members), -1)
            if self.stores:
                unbacked.flat[self.stores.cells] = self.stores.unbacked
            self.cover = CoverRows(host, couplings, unbacked)

    def add_broken(self, values: Floats, schedule: Floats) -> bool:
        """Add the rows that an answer breaks, and say whether there was any."""
        added = [each.add_broken(values, schedule) for each in (self.lines, self.cover) if each]
        return any(added)
