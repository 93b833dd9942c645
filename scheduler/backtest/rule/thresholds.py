"""What a site's engineer would set."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    start_ratio: float = 0.9  # of the running engines' capacity: above it, another starts
    stop_ratio: float = 0.8  # of the capacity that would be left: under it, one may stop
    delay_hours: float = 0.0  # for how long a stop or a change of engine must have been in reach
    payback_hours: float = 2.0  # a start that is not needed must pay for itself so soon
    floor_ratio: float = 0.2  # of a store's range: kept for deficits, and refilled by the engines
    cover_hours: float = 0.0  # a store stands in for an engine only with power that lasts so long
    charge_price: float = 0.0  # a store charges on any power that costs no more than this
