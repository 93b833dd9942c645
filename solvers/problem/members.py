"""What a kind of member, other than the unit, tells the solvers of itself."""

from typing import Protocol

from solvers.problem.arrays import Floats, Ints
from solvers.problem.constraints import Constraint
from solvers.problem.features import Feature
from solvers.problem.units import Curve, Unit


class TwoWayMembers(Protocol):
    """A problem's K members of one kind. A setpoint is positive towards the grid."""

    @property
    def names(self) -> list[str]: ...

    @property
    def features(self) -> Feature:
        """What a method must support, because `as_units` cannot say it."""

    @property
    def range_mw(self) -> tuple[Floats, Floats]:
        """The least and the most setpoint, each of shape (T, K)."""

    @property
    def first_mw(self) -> Floats:
        """(K,): a setpoint that is settled for the first interval, or NaN."""

    def as_units(self) -> list[Unit]:
        """Each as a `two_way_unit`."""

    def constraints(self, cells: Ints) -> list[Constraint]:
        """`cells` (T, K) are those of these members."""


def two_way_unit(name: str, taken_mw: float, given_mw: float, slopes: tuple[float, float]) -> Unit:
    """A unit whose output is a setpoint plus `taken_mw`, the most that it can take from the grid.

    Its cost is the setpoint times the first slope where that is negative, and else the second.
    """
    taking = Curve(0.0, taken_mw, -taken_mw * slopes[0], slopes[0])
    giving = Curve(taken_mw, taken_mw + given_mw, -taken_mw * slopes[1], slopes[1])
    return Unit(name, 0.0, taken_mw + given_mw, (taking, giving))
