"""A unit commitment as one mixed-integer programme, on HiGHS.

Costs are taken from below, so its bound is a true one unless losses had to be linearised.
"""

import contextlib
import math
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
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
from solvers.model.linear import Linear, Sums, Terms, UnsolvedError
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.priority import Priority
from solvers.runtime.deadline import Deadline

_PIECES_WANTED, _PIECES_A_CURVE = 1500, (4, 64)
_GAP = 1e-7


class LpAnswer(NamedTuple):
    """The answer with statuses anywhere between off and on."""

    bound: float  # on schedules that leave nothing unmet
    online: Floats  # (N, T)
    schedule: Floats  # (T, N)
    prices: Prices
    charges: Charges
    energy_charges: Charges  # as if no coupling touched the reserve


class Milp(Linear):
    """Limits may give way only if they do for the candidate `known`.

    `online` is always valid: the statuses that were given, or else the last answer's.
    """

    leeway = 1e-8

    def __init__(self, uc: UnitCommitment, known: Candidate) -> None:
        problem, packed = uc.problem, pack(uc.holding(known.online))
        builder, segments = (
            Builder(len(problem.demand_mw)),
            cut_segments(problem.shapes.units, problem.costs),
        )
        pieces, units = int(np.clip(_PIECES_WANTED // uc.is_open.size, *_PIECES_A_CURVE)), []
        for i, shapes in enumerate(problem.costs.shape.T.tolist()):
            floors = {
                k: stretch_floors(segments, k, problem.shapes.units[k], pieces) for k in set(shapes)
            }
            units.append(add_unit(builder, uc, i, floors))
        self._columns = UnitColumns._make(map(np.array, zip(*units, strict=True)))
        gain, wanted_mw = linearise(packed, known.first.schedule)
        delivered: list[Term] = [(unit.output, gain[:, i]) for i, unit in enumerate(units)]
        self.balance_rows = builder.each(delivered, wanted_mw, wanted_mw)
        self.reserve_rows = builder.each(
            [(unit.reserve, -1) for unit in units], high=-problem.reserve_mw
        )
        highs, self._whole = builder.on_highs(first_kept=self.balance_rows[0])
        left_out = self.reserve_rows[-1] + 1 - highs.getNumRow()
        self.balance_rows, self.reserve_rows = (
            self.balance_rows - left_out,
            self.reserve_rows - left_out,
        )
        super().__init__(highs, packed, soft=not known.meets_all)
        self.online, self.is_optimal, self.bound = known.online, False, -math.inf
        self._uc, self._known, self._deadline = uc, known, Deadline()
        self.add_fleet_slack()
        self._add_groups()
        self._rows = packed.couplings and CouplingRows(self, packed.couplings)
        if self._rows and self._rows.cover:
            self._rows.cover.add(~uc.rules.must_off.T)
        self.learn(known)
        for option, value in (
            ("mip_rel_gap", _GAP),
            ("mip_abs_gap", 1e-9),
            ("mip_feasibility_tolerance", 1e-8),
            ("small_matrix_value", 1e-12),
        ):
            highs.setOptionValue(option, value)

        own = weakref.proxy(self)

        def interrupt(event: Any) -> None:
            event.interrupt(own._deadline.passed)

        highs.cbMipInterrupt.subscribe(interrupt)

    def _add_groups(self) -> None:
        every = np.arange(self.intervals)
        for units, fewest in self._uc.groups:
            columns = [*self._columns.on[units], self.add_slack(Priority.MIN_ONLINE, every)]
            row, at, value = Terms.of(*((own, 1) for own in columns))
            least = np.full(self.intervals, float(fewest))
            self.add_rows(least, least + np.inf, row[at >= 0], at[at >= 0], value[at >= 0])

    def _sums(self, columns: Ints, cells: Ints) -> Sums:
        own = columns.T.flat[cells]
        place = np.flatnonzero(own >= 0)
        return Sums(np.zeros(len(cells)), Terms(place, own[place], np.ones(len(place))))

    def outputs(self, cells: Ints) -> Sums:
        return self._sums(self._columns.output, cells)

    def reserves(self, cells: Ints) -> Sums:
        return self._sums(self._columns.reserve, cells)

    def schedule(self, values: Floats) -> Floats:
        return np.where(self._columns.output >= 0, values[self._columns.output], 0.0).T

    def learn(self, seen: Candidate) -> None:
        """Take the limits of lines that a candidate's dispatch watched."""
        if self._rows and self._rows.lines and seen.first.answer.on_lines:
            self._rows.lines.add(seen.first.answer.on_lines.watch)

    def hurry(self) -> None:
        """Leave out what HiGHS does to find a first answer, where it is given a good one."""
        for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            self.highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
        self.highs.setOptionValue("mip_allow_restart", False)

    def relax(self, deadline: Deadline) -> LpAnswer | None:
        self._deadline, self._is_whole = deadline, False
        self.set_whole(self._whole, False)
        self._free(self._uc.is_open)
        try:
            values = self._least_breaking(lambda: None)
        except UnsolvedError:
            return None
        duals = np.asarray(self._solution.row_dual)
        charges = self.charges(duals), self.charges(duals, with_reserve=False)
        online = np.where(self._columns.on >= 0, values[self._columns.on], 0.0)
        bound = self.bound if self.unmet(values).max() <= self.leeway else -math.inf
        return LpAnswer(bound, online, self.schedule(values), self.prices(duals), *charges)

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
        self.online, self._known, self._deadline, self._is_whole = (
            start.online,
            start,
            deadline,
            True,
        )
        self.set_whole(self._whole, True)
        self._free(free)
        self.highs.setOptionValue("mip_max_nodes", nodes)

        def aim() -> None:
            if wish is not None:
                on, changes = self._columns.on, np.zeros(self.highs.getNumCol())
                changes[on[on >= 0]] = np.where(wish, -1.0, 1.0)[on >= 0]
                self.set_costs(np.arange(len(changes)), changes)

        try:
            self._least_breaking(aim)
        except UnsolvedError:
            self.is_optimal, self.bound = False, -math.inf
        return self.online

    def _free(self, free: Bools) -> None:
        where = self._uc.is_open
        low, high = (self.online & ~free)[where], (self.online | free)[where]
        self.limit_columns(self._columns.on[where], low, high)

    def _least_breaking(self, aim: Callable[[], None]) -> Floats:
        while True:
            with (
                self.breaking_least(self._as_known(), self._run)
                if self.soft
                else contextlib.nullcontext()
            ):
                aim()
                values = self._run()
            if self._deadline.passed or not self._add_broken(values):
                return values

    def _as_known(self) -> Floats:
        """Values of the slack columns that say where the known candidate leaves something unmet."""
        values = np.zeros(self.highs.getNumCol())
        values[self.slack] = self._known.unmet[self.slack_priority, self.slack_interval]
        return values

    def _add_broken(self, values: Floats) -> bool:
        rows, schedule = self._rows, self.schedule(values)
        if rows and rows.lines and rows.lines.add_broken(values, schedule):
            return True
        if not (self._is_whole and rows and rows.stores and not rows.stores.has_binaries):
            return False
        if is_news := bool(rows.stores.overfilled(schedule).any()):
            self._whole = np.append(self._whole, rows.stores.add_binaries())
            self.set_whole(self._whole, True)
        return is_news

    def _run(self) -> Floats:
        highs, on = self.highs, self._columns.on
        if self._deadline.passed:
            raise UnsolvedError
        if self._is_whole:
            columns = on[on >= 0].astype(np.int32)
            highs.setSolution(len(columns), columns, self.online[on >= 0].astype(np.float64))
        spent = 0.0 if self._is_whole else highs.getRunTime()  # a linear solve counts all runs
        highs.setOptionValue("time_limit", spent + self._deadline.remaining_seconds)
        highs.run()
        info = highs.getInfo()
        self.is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        has_answer = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if not (self.is_optimal or (self._is_whole and has_answer)):
            raise UnsolvedError
        self._solution = highs.getSolution()
        values: Floats = np.asarray(self._solution.col_value)
        self.bound = float(info.mip_dual_bound if self._is_whole else info.objective_function_value)
        if self._uc.problem.losses is not None:
            self.bound = -math.inf
        if self._is_whole:
            self.online = (on >= 0) & (values[on] > 0.5)
        return values
