"""What a solve returns, and what it can start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from solvers.problem.arrays import Bools, Floats
from solvers.problem.network import Congestion
from solvers.problem.options import OPTIMAL_GAP
from solvers.problem.verdict import Verdict


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    DEGRADED = "degraded"


class Shortcut(StrEnum):
    """The method of a schedule that took no search."""

    BEST_SO_FAR = "best_so_far"
    PREVIOUS_PLAN = "previous_plan"
    FIRST_SCHEDULE = "guide"  # as the tables and metrics spell it


class Stop(StrEnum):
    """Why a solve ended."""

    GAP_TARGET = "gap_target"
    STALLED = "stalled"
    MAX_ROUNDS = "max_rounds"
    TIME_LIMIT = "time_limit"
    FINISHED = "finished"  # a method without refinement ran to its end


def relative_gap(cost: float, bound: float) -> float:
    return max(cost - bound, 0.0) / max(abs(cost), abs(bound), 1e-3)


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Hints from an earlier solve, lined up with this problem's units and first interval.

    They need not be feasible. NaN marks what is not known, such as a new unit.
    """

    schedule: Floats  # (at most T, M)
    price: Floats  # (as many,)
    population: Floats  # (individuals, N)
    online: Floats | None = None  # (at most T, N): 1 or 0


@dataclass(frozen=True, eq=False)
class Solution:
    method: str
    setpoints_mw: Floats  # (T, M)
    online: Bools  # (T, N); a unit that is not switchable is on unless on outage
    verdict: Verdict
    price: Floats  # (T,), per MWh; NaN where there is none
    population: Floats  # (individuals, N)
    solve_seconds: float
    stop_reason: Stop
    lower_bound: float | None = None
    progress: Sequence[tuple[float, float]] = ()  # seconds and cost, at each improvement
    unserved_mw: Floats | None = None  # (T, B): the shortfall that lines confine to a bus
    congestion: Congestion | None = None

    @property
    def cost(self) -> float:
        return self.verdict.cost

    @property
    def gap(self) -> float | None:
        return None if self.lower_bound is None else relative_gap(self.cost, self.lower_bound)

    @property
    def status(self) -> Status:
        if self.verdict.violations:
            return Status.DEGRADED
        proven = self.gap is not None and self.gap <= OPTIMAL_GAP
        return Status.OPTIMAL if proven else Status.FEASIBLE
