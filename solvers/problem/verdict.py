"""What the verifier says of a schedule."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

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
    MIN_ONLINE = "min_online"  # of a group; the amount is the number of units that it lacks
    UNCOVERED = "uncovered"  # a member's output that the others' reserve does not cover
    # The amount of each of these is in MWh.
    STORE_LOW = "store_low"
    STORE_HIGH = "store_high"
    FINAL_LEVEL = "final_level"
    # Of a line: as things are, and after the loss of whichever other line is the worst for it.
    OVERLOAD = "overload"
    CONTINGENCY = "contingency"
    PIN = "pin"  # how far a member is from an operator's pin, beyond what its own limits explain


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
        total: Floats = np.sum(list(self.cost_parts.values()), axis=0)
        return total

    @property
    def start_cost(self) -> Floats:
        return self.cost_parts[Part.STARTS]

    @property
    def cost(self) -> float:
        return float(self.interval_cost.sum())
