"""What a solve returns, and what it can start from."""

from dataclasses import dataclass
from enum import StrEnum

from solvers.arrays import Floats
from solvers.verify import Verdict


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    DEGRADED = "degraded"


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Hints from an earlier solve, lined up with this problem's units and first interval.

    They need not be feasible. NaN marks what is not known, such as a new unit.
    """

    schedule: Floats  # (at most T, N)
    price: Floats  # (as many,)
    population: Floats  # (individuals, N)


@dataclass(frozen=True, eq=False)
class Solution:
    method: str
    setpoints_mw: Floats  # (T, N)
    verdict: Verdict
    price: Floats  # (T,), per MWh; NaN where there is none
    population: Floats  # (individuals, N)
    solve_seconds: float
    lower_bound: float | None = None

    @property
    def cost(self) -> float:
        return self.verdict.cost

    @property
    def gap(self) -> float | None:
        return None

    @property
    def status(self) -> Status:
        return Status.DEGRADED if self.verdict.violations else Status.FEASIBLE
