"""What the verifier says of a schedule."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.priority import Kind

TOLERANCE_MW = 1e-6


class Part(StrEnum):
    """What a cost is for."""

    FUEL = "fuel"
    STARTS = "starts"  # and stops
    UPKEEP = "upkeep"  # of units and stores
    CO2 = "co2"
    TRADE = "trade"


@dataclass(frozen=True)
class Violation:
    interval: int
    unit: str | None  # or store, tie, group, line or bus; None for a limit on the whole fleet
    kind: Kind
    amount_mw: float


@dataclass(frozen=True, eq=False)
class Verdict:
    """A schedule's true cost and every limit it breaks. Arrays have shape (T,)."""

    cost_parts: Mapping[Part, Floats]
    penalties: Floats  # for constraints that give way at a price
    co2_t: Floats
    loss_mw: Floats
    shortfall_mw: Floats
    surplus_mw: Floats
    held_reserve_mw: Floats
    stored_mwh: Floats  # (T, S), at the end of each interval
    flow_mw: Floats  # (T, L)
    violations: tuple[Violation, ...]

    @property
    def interval_cost(self) -> Floats:
        total: Floats = np.sum(list(self.cost_parts.values()), axis=0) + self.penalties
        return total

    @property
    def start_cost(self) -> Floats:
        return self.cost_parts[Part.STARTS]

    @property
    def cost(self) -> float:
        return float(self.interval_cost.sum())
