"""A unit commitment as one mixed-integer programme, which supports every feature.

It is each unit's `unit_rows`, the `CouplingRows`, and the balance with losses linearised:

    sum of gain[t, i] · p[t, i] + shortfall[t] - surplus[t] = wanted[t]

Costs are taken from below, so its bound is a true one unless there are losses.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from solvers.bounds.segments import cut_segments
from solvers.commitment.milp.builder import Builder, Term
from solvers.commitment.milp.unit_rows import UnitColumns, add_unit
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.cost_floors import stretch_floors
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.kernels.packed import linearise, pack
from solvers.kernels.prices import Charges, Prices
from solvers.model.coupling_rows import CouplingRows
from solvers.model.highs import has_answer, run, with_fresh_clock
from solvers.model.linear import Expression, LinearModel, UnsolvedError
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.constraints import Quantity
from solvers.runtime.deadline import Deadline

_PIECES_WANTED = 1500
_PIECES_A_CURVE = 4, 64


class LpAnswer(NamedTuple):
    """The answer with statuses anywhere between off and on."""

    bound: float  # on schedules that leave nothing unmet
    online: Floats  # (N, T)
    schedule: Floats  # (T, N)
    prices: Prices
    charges: Charges
    energy_charges: Charges  # as if no coupling touched the reserve


def _add_units(builder: Builder, uc: UnitCommitment) -> list[UnitColumns]:
    shapes = uc.problem.shapes.units
    costs = uc.problem.costs
    segments = cut_segments(shapes, costs)
    pieces = int(np.clip(_PIECES_WANTED // uc.is_open.size, *_PIECES_A_CURVE))
    return [
        add_unit(
            builder, uc, i, {k: stretch_floors(segments, k, shapes[k], pieces) for k in set(used)}
        )
        for i, used in enumerate(costs.shape.T.tolist())
    ]


class Milp(LinearModel):
    """Limits may give way only if they do for the candidate `known`.

    `online` is always valid: the statuses that were given, or else the last answer's.
    """

    leeway = 1e-8
    chooses_statuses = True

    def __init__(self, uc: UnitCommitment, known: Candidate) -> None:
        packed = pack(uc.holding(known.online))
        builder = Builder(len(packed.demand_mw))
        units = _add_units(builder, uc)
        gain, wanted_mw = linearise(packed, known.first.schedule)
        delivered: list[Term] = [(unit.output, gain[:, i]) for i, unit in enumerate(units)]
        balance_rows = builder.each(delivered, wanted_mw, wanted_mw)
        highs, self._whole = builder.on_highs(first_kept=balance_rows[0])
        super().__init__(highs, packed, soft=not known.meets_all)
        self.balance_rows = np.arange(highs.getNumRow())[-self.intervals :]
        self.online = known.online
        self.outputs = known.first.schedule  # of the last answer
        self.is_optimal = False
        self.bound = -math.inf
        self._uc = uc
        self._known = known
        self._deadline = Deadline()
        self._columns = UnitColumns._make(map(np.array, zip(*units, strict=True)))
        self.add_balance_slack()
        self._rows = CouplingRows(self, uc.problem.constraints)
        self.learn(known)
        self.set_options(
            mip_rel_gap=1e-7,
            mip_abs_gap=1e-9,
            mip_feasibility_tolerance=1e-8,
            small_matrix_value=1e-12,
        )

    def of_units(self, quantity: Quantity, cells: Ints) -> Expression:
        columns = {
            Quantity.SETPOINT: self._columns.output,
            Quantity.RESERVE: self._columns.reserve,
            Quantity.ONLINE: self._columns.on,
            Quantity.START: self._columns.start,
        }
        return Expression.of(columns[quantity].T.flat[cells])

    def schedule(self, values: Floats) -> Floats:
        return np.where(self._columns.output >= 0, values[self._columns.output], 0.0).T

    def learn(self, dispatched: Candidate) -> None:
        """Take the limits of lines that a candidate's dispatch watched."""
        if self._rows.lines and (on_lines := dispatched.first.answer.on_lines):
            self._rows.lines.add(on_lines.monitored)

    def hurry(self) -> None:
        """Leave out what HiGHS does to find a first answer, where it is given a good one."""
        for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            self.highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
        self.set_options(mip_allow_restart=False)

    def relax(self, deadline: Deadline) -> LpAnswer | None:
        self._pose(self._uc.is_open, deadline, is_whole=False)
        try:
            values = self._least_breaking()
        except UnsolvedError:
            return None
        duals = np.asarray(self._solution.row_dual)
        return LpAnswer(
            bound=self.bound if self.unmet(values).max() <= self.leeway else -math.inf,
            online=np.where(self._columns.on >= 0, values[self._columns.on], 0.0),
            schedule=self.outputs,
            prices=self._rows.prices(duals),
            charges=self.charges(duals),
            energy_charges=self.charges(duals, with_reserve=False),
        )

    def search(
        self,
        start: Candidate,
        free: Bools,
        nodes: int,
        deadline: Deadline,
        wish: Bools | None = None,
    ) -> Bools:
        """The best statuses that differ from the candidate's only where they are `free`.

        With a `wish`, best means nearest to that, among those that break the least.
        """
        self.online = start.online
        self._known = start
        self._pose(free, deadline, is_whole=True)
        self.set_options(mip_max_nodes=nodes)
        try:
            self._least_breaking(wish)
        except UnsolvedError:
            self.is_optimal = False
            self.bound = -math.inf
        return self.online

    def _pose(self, free: Bools, deadline: Deadline, *, is_whole: bool) -> None:
        self._deadline = deadline
        self._is_whole = is_whole
        self.set_whole(self._whole, is_whole)
        is_open = self._uc.is_open
        low, high = (self.online & ~free)[is_open], (self.online | free)[is_open]
        self.limit_columns(self._columns.on[is_open], low, high)

    def _least_breaking(self, wish: Bools | None = None) -> Floats:
        while True:
            with contextlib.ExitStack() as stack:
                if self.soft:
                    stack.enter_context(self.breaking_least(self._as_known(), self._run))
                if wish is not None:
                    self._count_changes_from(wish)
                values = self._run()
            if self._deadline.passed or not self._add_broken(values):
                return values

    def _count_changes_from(self, wish: Bools) -> None:
        on = self._columns.on
        changes = np.zeros(self.highs.getNumCol())
        changes[on[on >= 0]] = np.where(wish, -1.0, 1.0)[on >= 0]
        self.set_costs(np.arange(len(changes)), changes)

    def _as_known(self) -> Floats:
        """Values of the slack columns that say where the known candidate leaves something unmet."""
        values = np.zeros(self.highs.getNumCol())
        values[self.slack] = self._known.unmet[self.slack_priority, self.slack_interval]
        return values

    def _add_broken(self, values: Floats) -> bool:
        if self._rows.add_broken(values, self.outputs):
            return True
        stores = self._rows.stores
        if not self._is_whole or stores is None or stores.has_binaries:
            return False
        if is_overfilled := bool(stores.overfilled(self.outputs).any()):
            self._whole = np.append(self._whole, stores.add_binaries())
            self.set_whole(self._whole, True)
        return is_overfilled

    def _begin_from_online(self) -> None:
        self.highs = with_fresh_clock(self.highs)
        deadline = self._deadline
        self.highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(deadline.passed))
        on = self._columns.on
        columns = on[on >= 0].astype(np.int32)
        self.highs.setSolution(len(columns), columns, self.online[on >= 0].astype(np.float64))

    def _run(self) -> Floats:
        if self._deadline.passed:
            raise UnsolvedError
        if self._is_whole:
            self._begin_from_online()
        highs = self.highs
        self.is_optimal = run(highs, self._deadline, is_whole=self._is_whole)
        if not (self.is_optimal or (self._is_whole and has_answer(highs))):
            raise UnsolvedError
        info = highs.getInfo()
        self._solution = highs.getSolution()
        values: Floats = np.asarray(self._solution.col_value)
        self.outputs = self.schedule(values)
        self.bound = float(info.mip_dual_bound if self._is_whole else info.objective_function_value)
        if self._uc.problem.losses is not None or not math.isfinite(self.bound):
            self.bound = -math.inf
        if self._is_whole:
            on = self._columns.on
            self.online = (on >= 0) & (values[on] > 0.5)
        return values
