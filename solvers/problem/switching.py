"""Units that start and stop: what that costs and takes, and how things stand at the start."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.problem.arrays import Bools, Floats

SOON_HOURS = 1e-9  # a time this nearly over counts as over


@dataclass(frozen=True)
class Switching:
    """Of one switchable unit. Off, it is at 0 MW and costs nothing."""

    min_up_hours: float = 0.0
    min_down_hours: float = 0.0
    start_costs: tuple[tuple[float, float], ...] = ()  # hours off and cost, by rising hours
    stop_cost: float = 0.0  # not paid for an outage
    start_mw: float | None = None  # the most in its first interval on; None for the default
    stop_mw: float | None = None  # the most in its last
    notice_hours: float = 0.0  # `Statuses.may_start` is what holds a plan to this
    stop_ceiling_mw: float = 0.0  # what its reserve reaches in its last, if that is above `stop_mw`


@dataclass(frozen=True, eq=False)
class Statuses:
    """What is settled about being on and off. Only the entries of switchable units count.

    Outages, minimum times and ramps beat `must_be_on` and `must_be_off`, which is no violation.
    """

    was_on: Floats  # (N,): 1 or 0 before the horizon; NaN begins either way, at no cost
    lasted_hours: Floats  # (N,): for how long; may be infinite
    may_start: Bools  # (T, N): false inside a unit's notice, except at a firm start
    must_be_on: Bools  # (T, N): a firm start, or a commitment that is kept
    must_be_off: Bools  # (T, N)
    stops_after: Bools  # (N,): it is committed off after the horizon, so must end able to stop

    @classmethod
    def of(
        cls,
        switching: Sequence[Switching | None],
        start_hours: Floats,
        was_on: ArrayLike,
        lasted_hours: ArrayLike = np.inf,
    ) -> Self:
        """With nothing firm, for intervals that start so many hours after a plant can be told."""
        notice_hours = np.array([unit.notice_hours if unit else 0.0 for unit in switching])
        may_start = start_hours[:, None] >= notice_hours - SOON_HOURS
        return cls(
            was_on=np.full(len(switching), was_on, dtype=np.float64),
            lasted_hours=np.full(len(switching), lasted_hours, dtype=np.float64),
            may_start=may_start,
            must_be_on=np.zeros_like(may_start),
            must_be_off=np.zeros_like(may_start),
            stops_after=np.zeros(len(switching), dtype=np.bool_),
        )
