"""The demand to plan for (dispatch rule 8)."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from scheduler.domain.calendar.times import floor_to, iso
from scheduler.domain.errors import InputError
from scheduler.domain.measures import is_usable
from scheduler.domain.records.inputs import Forecast, Notice


class NoForecastError(InputError):
    """There is no forecast, advice or commitment to go on."""


class DemandSource(StrEnum):
    FORECAST = "forecast"
    INTERPOLATED = "interpolated"
    ADVICE = "advice"  # no forecast: what the last advice was planned for
    HELD = "held"  # no forecast or advice: what the last commitment was planned for


@dataclass(frozen=True)
class Demand:
    start: datetime
    demand_mw: float
    reserve_mw: float
    source: DemandSource
    is_reserve_filled: bool = False


def forecast_demand(
    forecast: Mapping[datetime, Forecast],
    starts: Sequence[datetime],
    interval: timedelta,
    max_hole: timedelta,
    last_reserve_mw: float = 0.0,
) -> list[Demand]:
    """Demand for as many of `starts` as come before a long hole or the forecast's end."""
    reserve_mw = _reserve(forecast, last_reserve_mw)
    known = {
        start: Demand(start, row.demand_mw, reserve_mw[start], DemandSource.FORECAST)
        for start, row in forecast.items()
        if is_usable(row.demand_mw)
    }
    demands = []
    for start in starts:
        demand = known.get(start) or _interpolate(known, start, interval, max_hole // interval)
        if demand is None:
            break
        if (row := forecast.get(start)) and row.reserve_mw is not None:
            is_filled = not is_usable(row.reserve_mw)
            demand = Demand(start, demand.demand_mw, reserve_mw[start], demand.source, is_filled)
        demands.append(demand)
    return demands


def _reserve(forecast: Mapping[datetime, Forecast], last_mw: float) -> dict[datetime, float]:
    """NULL asks for none. An unusable amount takes the larger of the nearest on either side."""
    given = sorted((t, row.reserve_mw) for t, row in forecast.items() if is_usable(row.reserve_mw))
    reserve_mw = dict.fromkeys(forecast, 0.0) | dict(given)
    for start, row in forecast.items():
        if row.reserve_mw is not None and not is_usable(row.reserve_mw):
            at = bisect.bisect(given, (start,))
            reserve_mw[start] = max(
                (mw for _, mw in given[max(at - 1, 0) : at + 1]), default=last_mw
            )
    return reserve_mw


def _interpolate(
    known: Mapping[datetime, Demand], start: datetime, interval: timedelta, most_missing: int
) -> Demand | None:
    steps = range(1, most_missing + 1)
    back = next((k for k in steps if start - k * interval in known), None)
    ahead = next((k for k in steps if start + k * interval in known), None)
    if back is None or ahead is None or back + ahead - 1 > most_missing:
        return None
    before, after = known[start - back * interval], known[start + ahead * interval]
    demand_mw = (ahead * before.demand_mw + back * after.demand_mw) / (back + ahead)
    reserve_mw = max(before.reserve_mw, after.reserve_mw)
    return Demand(start, demand_mw, reserve_mw, DemandSource.INTERPOLATED)


def demand_notices(
    forecast: Mapping[datetime, Forecast], demand: Sequence[Demand], interval: timedelta
) -> list[Notice]:
    notices = [
        Notice(
            "forecast_interpolated",
            f"no usable forecast for {iso(d.start)}; interpolated as {d.demand_mw:g} MW",
            d.start,
        )
        for d in demand
        if d.source == DemandSource.INTERPOLATED
    ]
    notices += [
        Notice(
            "reserve_filled",
            f"the reserve for {iso(d.start)} is unusable; taken as {d.reserve_mw:g} MW",
            d.start,
        )
        for d in demand
        if d.is_reserve_filled
    ]
    if stray := sorted(start for start in forecast if floor_to(start, interval) != start):
        message = (
            f"ignored {len(stray)} forecast rows that do not start a dispatch interval, "
            f"the first at {iso(stray[0])}"
        )
        notices.append(Notice("forecast_off_grid", message))
    return notices
