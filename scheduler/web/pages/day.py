"""The page of a local day."""

import re
from dataclasses import replace
from datetime import date

import flask

from scheduler.domain.calendar.times import FIRST_YEAR, LAST_YEAR
from scheduler.reports.history.record import read_record
from scheduler.reports.history.report import day_span, totals_of
from scheduler.reports.status.costs import Account
from scheduler.reports.status.spans import violation_spans
from scheduler.store.inputs.fleets import latest_version, load_fleet
from scheduler.store.reports.past import read_neighbours
from scheduler.web.pages import words
from scheduler.web.pages.layout import Link, clock_of, day_of, day_url, not_found, render
from scheduler.web.pages.panels import demand_decimals, fleet_chart, metered_total
from scheduler.web.pages.past import committed_intervals, metered_of
from scheduler.web.visit import current_visit


def day_page(text: str) -> flask.Response:
    visit = current_visit()
    name = visit.settings.fleet.name
    today = day_of(visit, visit.now)
    if (day := _date_of(text)) is None:
        advice = f"Write a day as {today.isoformat()}."
        return not_found("That is not a date", advice, [Link("Today", day_url(today))])
    span = day_span(day, visit.settings.fleet.zone)
    with visit.reading() as connection:
        neighbours = read_neighbours(connection, name, span)
        before, after = (part and day_of(visit, part.start) for part in neighbours)
        has_record = span.start < span.end and latest_version(connection, name)
        record = read_record(connection, visit.settings, span, visit.now) if has_record else None
        settled = [slot.settled for slot in record.slots if slot.settled] if record else []
        if record is None or not (settled or any(slot.is_missed for slot in record.slots)):
            links = [Link(words.long_date(near), day_url(near)) for near in (before, after) if near]
            advice = "These days are the nearest." if links else "Nothing is committed yet."
            is_linked = 0 <= (today - day).days <= 1  # from the top of every page
            title = f"Nothing is on record for {words.long_date(day)}"
            return not_found(title, advice, links, 200 if is_linked else 404)
        fleet = load_fleet(connection, name, settled[-1].fleet_version if settled else None).fleet
    intervals = committed_intervals(record.slots)
    clock = replace(clock_of(visit), now=span.start)
    metered = metered_of(record.slots, record.names, record.meters)
    return render(
        "day.html",
        day=day,
        before=before,
        after=after,
        clock=clock,
        record=record,
        slots=[slot for slot in record.slots if slot.settled or slot.is_missed],
        totals=totals_of(record),
        metered={interval.start: metered_total(interval, metered) for interval in intervals},
        chart=fleet_chart(intervals, fleet, clock, metered, visit.now),
        decimals=demand_decimals(intervals),
        spans=violation_spans(intervals, by_bus=True),
        accounts={"Committed": Account.of(intervals)},
    )


def _date_of(text: str) -> date | None:
    try:
        day = date.fromisoformat(text) if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else None
    except ValueError:
        return None
    return day if day and FIRST_YEAR <= day.year <= LAST_YEAR else None
