"""What a user tells a reader of files, and how the reader answers. Light to import."""

from collections.abc import Callable
from dataclasses import dataclass

from scheduler.domain.measures import Stamp

Say = Callable[[str], None]  # takes a note for the user, on a choice that a reader made


def silent(_: str) -> None:
    """The `Say` for when nobody is listening."""


@dataclass(frozen=True)
class Hints:
    """What data does not say of itself."""

    timezone: str | None = None
    stamp: Stamp | None = None
    columns: tuple[str, ...] = ()
    name: str | None = None  # of the one series in a file
    time_columns: tuple[str, ...] = ()
    day_first: bool | None = None
    unit: str | None = None
    decimal: str | None = None  # the mark itself
    encoding: str | None = None
    sheet: str | None = None
    member: str | None = None
    where: tuple[tuple[str, str], ...] = ()  # a heading, and a value under it
    map: tuple[tuple[str, str], ...] = ()  # a heading, and what it means
    ignore: tuple[str, ...] = ()
    refuses_odd_scale: bool = True  # False where there is no --unit to insist with

    @property
    def headings(self) -> list[str]:
        """Each that a flag names."""
        pairs = (*self.where, *self.map)
        return [*self.columns, *self.time_columns, *self.ignore, *(name for name, _ in pairs)]


class RowError(Exception):
    """A fault in one row, counted among the rows that were given."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row
