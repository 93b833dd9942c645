"""A small unit commitment as one mixed-integer programme, on HiGHS.

Costs are taken from below, so its bound is a true one unless losses had to be linearised.
"""

import math
from typing import Any

import highspy
import numpy as np

from solvers.bounds.segments import cut_segments
from solvers.kernels.packed import linearise
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.deadline import Deadline
from solvers.starts.candidates import Candidate, appraise
from solvers.starts.commitment import UnitCommitment
from solvers.starts.floors import stretch_floors
from solvers.starts.model import Model, Term
from solvers.starts.unit_rows import add_unit

_MOST_OPEN_CELLS, _MOST_OPEN_UNITS, _MOST_CELLS = 300, 16, 3000
_PIECES_WANTED, _PIECES_A_CURVE = 1500, (4, 64)
_MOST_NODES = 2000
_GAP = 1e-7
_QUICK_SECONDS = 1.0
_LEEWAY_MW = 1e-8


def is_small(uc: UnitCommitment) -> bool:
    is_open = uc.is_open
    has_few_units = is_open.any(axis=1).sum() <= _MOST_OPEN_UNITS and is_open.size <= _MOST_CELLS
    return bool(has_few_units and 0 < is_open.sum() <= _MOST_OPEN_CELLS)


def least_cost(
    uc: UnitCommitment, known: Candidate, deadline: Deadline
) -> tuple[Candidate, float, bool]:
    """The best statuses that HiGHS finds, a bound on all that break no more, and if it ended."""
    milp = _Milp(uc, known, deadline)
    milp.break_least()
    bound = milp.minimise(milp.cost)
    is_true = uc.problem.losses is None and math.isfinite(bound)
    return appraise(uc, milp.online, deadline), bound if is_true else -math.inf, milp.is_optimal


def fewest_changes(
    uc: UnitCommitment, wish: Bools, known: Candidate, deadline: Deadline
) -> Candidate | None:
    """Statuses that break the least, near `wish`. None if that is no gain, or would take long."""
    if not is_small(uc):
        return None
    milp = _Milp(uc, known, Deadline(_QUICK_SECONDS))
    milp.break_least()
    if (milp.online == known.online).all():
        return None
    changes = np.zeros(len(milp.cost))
    changes[milp.on[milp.on >= 0]] = np.where(wish, -1.0, 1.0)[milp.on >= 0]
    milp.minimise(changes)
    return appraise(uc, milp.online, deadline)


class _Milp:
    """`online` is always valid: the statuses that were known, or else the last answer's."""

    def __init__(self, uc: UnitCommitment, known: Candidate, deadline: Deadline) -> None:
        problem, self._deadline = uc.problem, deadline
        self.online, self._known, self.is_optimal = known.online, known, False
        model, segments = Model(len(problem.demand_mw)), cut_segments(problem.units, uc.costs)
        pieces = int(np.clip(_PIECES_WANTED // uc.is_open.size, *_PIECES_A_CURVE))
        units = [
            add_unit(model, uc, i, stretch_floors(segments, i, unit, pieces))
            for i, unit in enumerate(problem.units)
        ]
        self.on = np.array([unit.on for unit in units])
        self._slack = [model.series(0, 0, 0 if known.meets_all else np.inf) for _ in range(3)]
        shortfall, surplus, missing = self._slack
        gain, wanted_mw = linearise(known.first.packed, known.first.schedule)
        delivered: list[Term] = [(unit.output, gain[:, i]) for i, unit in enumerate(units)]
        wanted_mw = wanted_mw + known.lacking_mw
        model.each([*delivered, (shortfall, 1), (surplus, -1)], wanted_mw, wanted_mw)
        held: list[Term] = [(unit.reserve, 1) for unit in units]
        model.each([*held, (missing, 1)], problem.reserve_mw, np.inf)
        self.cost, self._highs = model.cost, model.on_highs()
        for option, value in (
            ("mip_rel_gap", _GAP),
            ("mip_abs_gap", 1e-9),
            ("mip_max_nodes", _MOST_NODES),
            ("mip_feasibility_tolerance", 1e-8),
        ):
            self._highs.setOptionValue(option, value)

        def interrupt(event: Any) -> None:
            if deadline.passed:
                event.interrupt()

        self._highs.cbMipInterrupt.subscribe(interrupt)

    def break_least(self) -> None:
        """Settle each amount that may give way in turn, the most grave first."""
        if self._known.meets_all:
            return
        shortfall, surplus, missing = self._slack
        commits = self._known.first.packed.commits
        imbalance = np.column_stack([shortfall, surplus])
        stages, is_as_known = [*imbalance[:commits], imbalance.ravel(), missing], True
        for columns, known_mw in zip(stages, self._known.unmet_mw, strict=True):
            least_mw = known_mw
            if known_mw > 0 or not is_as_known:
                objective = np.zeros(len(self.cost))
                objective[columns] = 1.0
                if math.isinf(self.minimise(objective)):
                    return
                least_mw = self._highs.getInfo().objective_function_value
            is_as_known &= least_mw >= known_mw - _LEEWAY_MW
            self._limit(columns, least_mw)

    def _limit(self, columns: Ints, most_mw: float) -> None:
        most_mw += _LEEWAY_MW * (most_mw > 0)
        count = len(columns)
        self._highs.addRow(-np.inf, most_mw, count, columns.astype(np.int32), np.ones(count))

    def minimise(self, cost: Floats) -> float:
        """Return the bound that was proven, which is infinite if no answer was found."""
        highs, exists, self.is_optimal = self._highs, self.on >= 0, False
        if self._deadline.passed:
            return -math.inf
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        columns = self.on[exists].astype(np.int32)
        highs.setSolution(len(columns), columns, self.online[exists].astype(np.float64))
        highs.setOptionValue("time_limit", self._deadline.remaining_seconds)
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return -math.inf
        self.online = exists & (np.asarray(highs.getSolution().col_value)[self.on] > 0.5)
        self.is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return float(highs.getInfo().mip_dual_bound)
