"""What the keys of every kind of member have: a unit, a store or a tie."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.fleet.keys import Table
from scheduler.domain.validation import Name


class MemberKeys(Table):
    """A kind of member is a subclass, which `fleet.Member` lists and `Fleet` has a key for."""

    kind: ClassVar[str]  # the word for one of them
    listed_in: ClassVar[str]  # the fleet's key for the list of them
    series_keys: ClassVar[tuple[str, ...]] = ()  # those that may have a value for each interval

    name: Name

    @property
    def label(self) -> str:
        return f"{self.kind} {self.name!r}"

    @property
    def named_prices(self) -> list[tuple[str, str]]:
        """Each key that names a price, and that name."""
        return []

    @property
    @abstractmethod
    def rated_mw(self) -> float:
        """The most that it gives or takes."""

    @classmethod
    @abstractmethod
    def conditions(cls, members: Sequence[Self], count: int, hours: float) -> MemberConditions:
        """For `count` intervals of so many hours, by the file's keys alone."""
