"""The state of the stores."""

from dataclasses import dataclass

from scheduler.store.reports.overview import Interval, Overview


@dataclass(frozen=True)
class StoreState:
    name: str
    setpoint_mw: float
    stored_mwh: float  # at the interval's end
    max_mwh: float
    last_mwh: float | None  # at the end of the plan


def store_states(overview: Overview, interval: Interval | None) -> list[StoreState]:
    if overview.fleet is None or interval is None:
        return []
    at_end = overview.intervals[-1].stored_mwh
    return [
        StoreState(s.name, interval.setpoints_mw[s.name], mwh, s.max_mwh, at_end.get(s.name))
        for s in overview.fleet.storage
        if (mwh := interval.stored_mwh.get(s.name)) is not None
    ]
