"""The past added up, by local day and by member. The fields are the keys of `history --json`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from scheduler.domain.calendar.times import midnight
from scheduler.domain.records.events import Event
from scheduler.domain.records.inputs import Span
from scheduler.domain.validation import natural_order
from scheduler.reports.history.record import Record, read_record
from scheduler.settings import Settings
from scheduler.store.engine.database import Database

_DAY = timedelta(days=1)
_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class UnitTotals:
    """Or a store's or a tie's, whose energy is net of charging and export."""

    unit: str
    group: str | None
    committed_mwh: float
    metered_mwh: float | None  # None without a sound reading
    metered_ratio: float  # how much of the time that has passed was metered
    cost: float
    starts: int
    co2_t: float


@dataclass(frozen=True)
class Totals:
    start: datetime
    end: datetime
    forecast_mwh: float | None  # None without any forecast
    committed_mwh: float
    metered_mwh: float | None
    metered_ratio: float  # the mean of the members'
    shortfall_mwh: float
    surplus_mwh: float
    cost: float
    starts: int
    co2_t: float
    committed_intervals: int
    missed_intervals: int
    units: Sequence[UnitTotals]


def day_span(day: date, zone: tzinfo) -> Span:
    return Span(midnight(day, zone), midnight(day + _DAY, zone))


def read_days(
    database: Database, settings: Settings, span: Span, now: datetime
) -> Iterator[tuple[date, Totals]]:
    """Each local day's part of `span`. A day is a transaction, so none is held open for long."""
    day = span.start.astimezone(settings.fleet.zone).date()
    while (whole := day_span(day, settings.fleet.zone)).start < span.end:
        part = Span(max(whole.start, span.start), min(whole.end, span.end))
        if part.start < part.end:  # a zone that crosses the date line skips a day
            with database.reading() as connection:
                record = read_record(connection, settings, part, now)
            yield day, totals_of(record)
        day += _DAY


def totals_of(record: Record) -> Totals:
    """An interval that the span cuts counts by its time; a start or miss, where it begins."""
    timed = list(zip(record.slots, record.hours.tolist(), strict=True))
    begun = [slot for slot in record.slots if slot.start >= record.span.start]
    results = [(slot.settled.result, hours) for slot, hours in timed if slot.settled]
    units = _of_units(record)
    return Totals(
        start=record.span.start,
        end=record.span.end,
        forecast_mwh=_sum([None if s.demand_mw is None else s.demand_mw * h for s, h in timed]),
        metered_ratio=sum(unit.metered_ratio for unit in units) / len(units),
        shortfall_mwh=sum((result.shortfall_mw * hours for result, hours in results), 0.0),
        surplus_mwh=sum((result.surplus_mw * hours for result, hours in results), 0.0),
        committed_intervals=sum(slot.settled is not None for slot in begun),
        missed_intervals=sum(slot.is_missed for slot in begun),
        units=units,
        **_sums(units),
    )


def _of_units(record: Record) -> list[UnitTotals]:
    mwh, cost, co2_t = (
        record.hours @ np.nan_to_num(hourly) + 0.0
        for hourly in (record.setpoint_mw, record.hourly_cost, record.hourly_co2_t)
    )
    cost += record.switching_cost[[s.start >= record.span.start for s in record.slots]].sum(axis=0)
    metered_mwh, metered_hours = (table.sum(axis=0).tolist() for table in record.meters)
    passed_hours = _passed_hours(record.span, record.now)
    starts = Counter(event.unit for event in record.events if event.event == Event.START)
    return [
        UnitTotals(
            unit=member.name,
            group=member.group,
            committed_mwh=float(mwh[i]),
            metered_mwh=metered_mwh[i] if hours else None,
            metered_ratio=hours / max(passed_hours, hours) if hours else 0.0,
            cost=float(cost[i]),
            starts=starts[member.name],
            co2_t=float(co2_t[i]),
        )
        for i, (member, hours) in enumerate(zip(record.members, metered_hours, strict=True))
    ]


def _passed_hours(span: Span, now: datetime) -> float:
    return max((min(span.end, now) - span.start) / _HOUR, 0.0)


def _sums(parts: Sequence[Totals | UnitTotals]) -> dict[str, Any]:
    """The fields that add up alike over members and over days."""
    keys = "committed_mwh", "cost", "starts", "co2_t"
    sums = {key: sum(getattr(part, key) for part in parts) for key in keys}
    return sums | {"metered_mwh": _sum([part.metered_mwh for part in parts])}


def _sum(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if known else None


def added_up(days: Sequence[Totals], now: datetime) -> Totals:
    """Of one or more days that follow each other."""
    hours = [_passed_hours(Span(day.start, day.end), now) for day in days]
    hours = hours if any(hours) else [1.0] * len(days)
    by_unit: dict[str, list[tuple[UnitTotals, float]]] = {}
    for day, weight in zip(days, hours, strict=True):
        for unit in day.units:
            by_unit.setdefault(unit.unit, []).append((unit, weight))
    return Totals(
        start=days[0].start,
        end=days[-1].end,
        forecast_mwh=_sum([day.forecast_mwh for day in days]),
        metered_ratio=_mean([day.metered_ratio for day in days], hours),
        shortfall_mwh=sum(day.shortfall_mwh for day in days),
        surplus_mwh=sum(day.surplus_mwh for day in days),
        committed_intervals=sum(day.committed_intervals for day in days),
        missed_intervals=sum(day.missed_intervals for day in days),
        units=[_unit_added_up(by_unit[name]) for name in sorted(by_unit, key=natural_order)],
        **_sums(days),
    )


def _unit_added_up(weighted: Sequence[tuple[UnitTotals, float]]) -> UnitTotals:
    days = [day for day, _ in weighted]
    return UnitTotals(
        unit=days[-1].unit,
        group=days[-1].group,
        metered_ratio=_mean([day.metered_ratio for day in days], [hours for _, hours in weighted]),
        **_sums(days),
    )


def _mean(ratios: Sequence[float], hours: Sequence[float]) -> float:
    return float(np.average(ratios, weights=hours)) if any(hours) else 0.0
