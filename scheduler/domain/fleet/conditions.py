"""What holds over a horizon. With a fleet, it is all that a problem is built from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

# How the members of one kind begin, and what limits them: their keywords of `Problem.of`.
MemberConditions = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Conditions:
    """A case file, a run's exported case and a plan each supply this to `Fleet.problem_under`."""

    interval_hours: float
    demand_mw: Sequence[float]  # (T,)
    reserve_mw: ArrayLike  # (T,)
    prices: Mapping[str, ArrayLike]  # (T,) by name
    members: Sequence[MemberConditions]  # one for each kind
    bus_demand_mw: ArrayLike = math.nan  # (T, B): NaN where a bus takes its share
    line_max_mw: ArrayLike = math.inf  # (T, L): a cap on a line's limits, and 0 out of service
    pinned_mw: ArrayLike = math.nan  # (T, M): NaN where a member is free
    commits: int = 1
