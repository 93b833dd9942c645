"""How amounts are written, alike in a terminal and on the status page."""

import math

from solvers.problem.verdict import Kind

_MEASURES: dict[str, str] = {
    Kind.STORE_LOW: "MWh",
    Kind.STORE_HIGH: "MWh",
    Kind.FINAL_LEVEL: "MWh",
    Kind.MIN_ONLINE: "units",
}
PART_NAMES = {"co2": "CO2"}  # where it is not the key


def amount(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:z,.{decimals}f}"


def measure_of(kind: str) -> str:
    """What a violation's amount is counted in."""
    return _MEASURES.get(kind, "MW")
