"""What a user can say about data that does not say it itself. Light to import."""

from dataclasses import dataclass

from scheduler.domain.measures import Measure, Stamp


@dataclass(frozen=True)
class Hints:
    timezone: str | None = None
    stamp: Stamp | None = None
    column: str | None = None
    time_columns: tuple[str, ...] = ()
    day_first: bool | None = None
    unit: Measure | None = None
    decimal: str | None = None  # the mark itself
    encoding: str | None = None
    sheet: str | None = None


class RowError(Exception):
    """A fault in one row, counted among the rows that were given."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row
