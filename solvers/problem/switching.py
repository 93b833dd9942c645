"""Units that start and stop: what that costs and takes, and how things stand at the start."""

from dataclasses import dataclass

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
