"""The lines' limits over a horizon, and what a line's outage does to a commitment."""

from collections.abc import Sequence

import numpy as np

from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Commitment, History, Notice, Span
from scheduler.planning.inputs.availability import Available, Rating
from solvers import verify_schedule
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.priority import Kind

_OF_THE_NETWORK = (Kind.OVERLOAD, Kind.CONTINGENCY, Kind.SHORTFALL, Kind.SURPLUS)


class LinesAvailable(Available):
    _WHAT = "line"

    @staticmethod
    def _ratings(fleet: Fleet) -> dict[str, Rating]:
        lines = fleet.network.lines if fleet.network else []
        return {line.name: Rating(0.0, line.max_mw or 0.0) for line in lines}


def derated_mw(
    fleet: Fleet, history: History, intervals: Sequence[Span]
) -> tuple[Floats, list[Notice]]:
    """(T, L): each line's cap, and 0 where it is out for any part of an interval."""
    whole = Span(intervals[0].start, intervals[-1].end)
    available = LinesAvailable(history.line_availability, fleet, whole)
    limits = available.limits(whole.start, intervals[0].length, len(intervals))
    return limits.max_mw, available.notices


def lines_out(fleet: Fleet, history: History, commitment: Commitment) -> set[str]:
    if fleet.network is None or not history.line_availability:
        return set()
    caps_mw, _ = derated_mw(fleet, history, [Span(commitment.start, commitment.end)])
    return {fleet.network.lines[k].name for k in np.flatnonzero(caps_mw[0] == 0)}


def can_carry(problem: Problem, commitment: Commitment) -> bool:
    """Whether the lines of a one-interval problem keep their limits, and each part its balance."""
    mw = np.array([[commitment.setpoints_mw[name] for name in problem.member_names]])
    violations = verify_schedule(problem, mw).violations
    return not any(
        broken.unit is not None and broken.kind in _OF_THE_NETWORK for broken in violations
    )
