"""Amounts of power, and the ways they are stated. Light to import."""

from enum import StrEnum
from typing import TypeGuard

MAX_MW = 10_000_000  # above this, a double no longer resolves the verifier's tolerance safely
NOISE_RATIO = 0.05  # of a rating: a limit this little below 0 is a meter's or a model's zero


def is_usable(mw: float | None) -> TypeGuard[float]:
    """False for NULL, NaN, and negative or absurd amounts."""
    return mw is not None and 0 <= mw <= MAX_MW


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
