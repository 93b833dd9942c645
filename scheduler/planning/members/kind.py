"""What a kind of member is planned from, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.fleet.fleet import Member
from scheduler.domain.records.inputs import Commitment, Inputs, Job, Notice, Span
from scheduler.planning.inputs.availability import Available, AvailableRange
from scheduler.settings import TelemetrySettings
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution
from solvers.problem.verdict import TOLERANCE_MW

Touches = Mapping[str, Bools | list[bool]]  # by the word for a limit: whether each member is at it
# Why a member is not at its pin.
DERATE = "a derate"
ON_ITS_WAY = "on its way"


@dataclass(frozen=True, eq=False)
class Horizon:
    """The T intervals to plan, and what is known of all M members in them."""

    inputs: Inputs  # with an outage for each trip
    job: Job
    telemetry: TelemetrySettings
    intervals: Sequence[Span]
    available: Available
    limits: AvailableRange  # (T + 2, M): with one more interval on each side
    pinned_mw: Floats  # (T, M)
    following: Commitment | None  # the one that stays, if all of the plan is to be committed
    is_held: bool  # with neither a forecast nor advice
    notices: Sequence[Notice]

    def caps_mw(self, members: Sequence[Member], known_mw: Sequence[float] | None = None) -> Floats:
        """(T, members). Under an unreadable cap, none is asked for more than it is known to give.

        That is its last committed setpoint, unless `known_mw` is given.
        """
        if known_mw is None:
            last = self.inputs.history.commitment_before(self.job.start)
            last_mw = last.setpoints_mw if last else {}
            known_mw = [abs(last_mw.get(member.name, 0.0)) for member in members]
        first = self.inputs.fleet.member_names.index(members[0].name) if members else 0
        at = np.s_[1:-1, first : first + len(members)]
        max_mw = self.limits.max_mw[at]
        return np.where(self.limits.is_unknown[at], np.minimum(max_mw, known_mw), max_mw)


class MemberKind(ABC):
    """A plan's members of one kind, of which there may be none. `kinds.KINDS` lists each kind.

    The static methods read a problem, and are asked only if it has members of the kind. There `i`
    counts among those members.
    """

    notices: Sequence[Notice]

    @classmethod
    @abstractmethod
    def plan(cls, horizon: Horizon) -> Self: ...

    @abstractmethod
    def conditions(self) -> MemberConditions: ...

    @staticmethod
    @abstractmethod
    def columns(problem: Problem) -> slice:
        """Theirs in a schedule."""

    @staticmethod
    @abstractmethod
    def touches(problem: Problem, solution: Solution, t: int) -> Touches:
        """Their limits in interval t, outages aside. The first that is touched is the one named."""

    @staticmethod
    @abstractmethod
    def allowed_mw(problem: Problem, i: int, pin_mw: float) -> float:
        """The setpoint nearest a pin that the member is built for."""

    @staticmethod
    def pin_obstacles(problem: Problem, i: int, aim_mw: float, trajectory_mw: Floats) -> list[str]:
        """(T,): what keeps the member from its pin, should it be neither there nor out."""
        return [DERATE] * len(trajectory_mw)


def is_at(mw: Floats, limit_mw: Floats | list[float]) -> Bools:
    touches: Bools = np.abs(mw - limit_mw) <= TOLERANCE_MW
    return touches
