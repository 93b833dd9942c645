"""Every kind of limit, and the one order in which they give way (dispatch rules 5 and 18).

The solvers, the verifier's reports and the operator's banner all take that order from here.
"""

from enum import IntEnum, StrEnum
from typing import Self

import numpy as np

from solvers.problem.arrays import Floats


class Priority(IntEnum):
    """The last to give way comes first. What is *unmet* is an array with a row (T,) for each."""

    PHYSICAL = 0  # never gives way
    DERATE = 1
    LINE = 2
    PIN = 3
    BALANCE = 4
    CONTINGENCY = 5
    UNITS_ON = 6
    RESERVE = 7
    STORE_LIMITS = 8
    FINAL_LEVEL = 9


BEYOND_ITS_LIMIT = "{member} {size} beyond its limit"


class Kind(StrEnum):
    """A kind of violation: its name on record, its priority, how it is told, and its measure."""

    priority: Priority
    wording: str  # `member` is also a group or a line
    measure: str

    def __new__(cls, name: str, priority: Priority, wording: str, measure: str = "MW") -> Self:
        kind = str.__new__(cls, name)
        kind._value_ = name
        kind.priority = priority
        kind.wording = wording
        kind.measure = measure
        return kind

    RAMP_UP = "ramp_up", Priority.PHYSICAL, BEYOND_ITS_LIMIT
    RAMP_DOWN = "ramp_down", Priority.PHYSICAL, BEYOND_ITS_LIMIT
    # The amount of these four is the unit's output in the start or stop, and at least its minimum.
    MIN_UP = "min_up", Priority.PHYSICAL, BEYOND_ITS_LIMIT
    MIN_DOWN = "min_down", Priority.PHYSICAL, BEYOND_ITS_LIMIT
    START_NOTICE = "start_notice", Priority.PHYSICAL, BEYOND_ITS_LIMIT
    ON_OUTAGE = "on_outage", Priority.PHYSICAL, BEYOND_ITS_LIMIT
    ABOVE_MAX = "above_max", Priority.DERATE, "{member} {size} above its maximum"
    BELOW_MIN = "below_min", Priority.DERATE, "{member} {size} below its minimum"
    ZONE = "zone", Priority.DERATE, "{member} {size} inside a prohibited zone"
    OVERLOAD = "overload", Priority.LINE, "Line {member} {size} over its limit"
    PIN = "pin", Priority.PIN, BEYOND_ITS_LIMIT  # only what the member's own limits do not explain
    SHORTFALL = "shortfall", Priority.BALANCE, "{size} short"
    SURPLUS = "surplus", Priority.BALANCE, "{size} surplus"
    CONTINGENCY = (
        "contingency",
        Priority.CONTINGENCY,
        "Line {member} {size} over its limit if another is lost",
    )
    MIN_ONLINE = "min_online", Priority.UNITS_ON, "{size} too few of {member} online", "units"
    RESERVE = "reserve", Priority.RESERVE, "{size} of reserve missing"
    UNCOVERED = "uncovered", Priority.RESERVE, "{size} of {member} not covered by reserve"
    STORE_LOW = "store_low", Priority.STORE_LIMITS, "{member} {size} below its lowest level", "MWh"
    STORE_HIGH = (
        "store_high",
        Priority.STORE_LIMITS,
        "{member} {size} above its highest level",
        "MWh",
    )
    FINAL_LEVEL = (
        "final_level",
        Priority.FINAL_LEVEL,
        "{member} {size} below its final level",
        "MWh",
    )
    ABOVE_FINAL_LEVEL = (
        "above_final_level",
        Priority.FINAL_LEVEL,
        "{member} {size} above its highest final level",
        "MWh",
    )


def stages(commits: int) -> list[tuple[Priority, int | None]]:
    """What is made least, in turn: a priority, and its interval or None for all.

    Each interval to be committed is balanced if it can be, whatever that costs later ones.
    """
    urgent = [priority for priority in Priority if priority <= Priority.BALANCE]
    committed = [(priority, t) for t in range(commits) for priority in urgent]
    return [*committed, *((priority, None) for priority in Priority)]


def by_stage(unmet: Floats, commits: int) -> list[float]:
    """The amount of each of the `stages`."""
    committed = unmet[: Priority.BALANCE + 1, :commits].T.ravel()
    return [*committed.tolist(), *unmet.sum(axis=1).tolist()]


def nothing_unmet(count: int) -> Floats:
    return np.zeros((len(Priority), count))
