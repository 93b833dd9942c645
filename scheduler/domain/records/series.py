"""Prices, inflow and bus demand: values over time, by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import TypeGuard

from scheduler.domain.measures import MAX_MW

Rows = Mapping[datetime, float | None]  # the newest for each start, as written: maybe unusable
NamedRows = Mapping[str, Rows]


@dataclass(frozen=True)
class Usable:
    """The range of a series' values. NULL and NaN are in none."""

    least: float
    most: float

    def holds(self, value: float | None) -> TypeGuard[float]:
        return value is not None and self.least <= value <= self.most


USABLE_PRICE = Usable(-1e12, 1e12)
USABLE_MW = Usable(0.0, MAX_MW)


class SeriesSource(StrEnum):
    """Where the price or inflow of an interval came from (dispatch rule 17)."""

    FORECAST = "forecast"
    FILLED = "filled"  # its row is unusable, so what came before holds
    HELD = "held"  # past the last row
    REPEATED = "repeated"  # past the last row, from the last day
    FLEET = "fleet"  # before any row
