"""What a user can say about data that does not say it itself. Light to import."""

from dataclasses import dataclass
from enum import StrEnum


class Stamp(StrEnum):
    """Which end of its interval a time marks."""

    START = "start"
    END = "end"


class Measure(StrEnum):
    KW = "kW"
    MW = "MW"
    GW = "GW"
    KWH = "kWh"
    MWH = "MWh"
    GWH = "GWh"
    TEN_MW = "10MW"  # the 万kW of Japan and China

    def in_mw(self, value: float, seconds: float) -> float:
        """The mean power over an interval of this length."""
        value *= 10 if self == Measure.TEN_MW else 1
        scaled = value / 1000 if self[0] == "k" else value * 1000 if self[0] == "G" else value
        return scaled * (3600 / seconds) if self.endswith("h") else scaled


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
