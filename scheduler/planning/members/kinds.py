"""Every kind of member, in the order of a schedule's columns."""

from scheduler.planning.members.kind import MemberKind
from scheduler.planning.members.storage import Stores
from scheduler.planning.members.ties import Ties
from scheduler.planning.members.units import Units
from solvers.problem.dispatch import Problem

KINDS: tuple[type[MemberKind], ...] = (Units, Stores, Ties)


def kind_at(problem: Problem, column: int) -> tuple[type[MemberKind], int]:
    """The kind of the member in a column, and its number among that kind."""
    kind = next(kind for kind in KINDS if column < kind.columns(problem).stop)
    return kind, column - kind.columns(problem).start
