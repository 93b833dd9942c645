"""What the verifier says of a schedule."""

from dataclasses import dataclass
from enum import StrEnum

from solvers.problem.arrays import Floats

TOLERANCE_MW = 1e-6


class Kind(StrEnum):
    RESERVE = "reserve"
    SHORTFALL = "shortfall"
    SURPLUS = "surplus"
    ABOVE_MAX = "above_max"
    BELOW_MIN = "below_min"
    ZONE = "zone"
    RAMP_UP = "ramp_up"
    RAMP_DOWN = "ramp_down"
    # The amount of each of these is the unit's output in the start or stop, at least its minimum.
    MIN_UP = "min_up"
    MIN_DOWN = "min_down"
    START_NOTICE = "start_notice"
    ON_OUTAGE = "on_outage"


@dataclass(frozen=True)
class Violation:
    interval: int
    unit: str | None  # None for a limit on the whole fleet
    kind: Kind
    amount_mw: float


@dataclass(frozen=True, eq=False)
class Verdict:
    """A schedule's true cost and every limit it breaks. Arrays have shape (T,)."""

    interval_cost: Floats
    start_cost: Floats  # the part of that which is for starts and stops
    loss_mw: Floats
    shortfall_mw: Floats
    surplus_mw: Floats
    held_reserve_mw: Floats
    violations: tuple[Violation, ...]

    @property
    def cost(self) -> float:
        return float(self.interval_cost.sum())
