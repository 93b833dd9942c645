"""The page of a run."""

from dataclasses import replace

import flask

from scheduler.domain.validation import natural_order
from scheduler.reports.status.costs import Account
from scheduler.reports.status.spans import violation_spans
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.reports.run_record import read_run_record, runs_around
from scheduler.store.runs.run_rows import LARGEST_ID
from scheduler.web.pages.layout import Link, clock_of, day_of, not_found, render, run_url
from scheduler.web.pages.panels import demand_decimals, fleet_chart
from scheduler.web.visit import current_visit

_MOST_DIGITS = len(str(LARGEST_ID))


def run_page(number: str) -> flask.Response:
    visit = current_visit()
    name = visit.settings.fleet.name
    is_number = number.isascii() and number.isdigit()
    run_id = min(int(number[: _MOST_DIGITS + 1]), LARGEST_ID) if is_number else LARGEST_ID
    with visit.reading() as connection:
        before, after = runs_around(connection, name, run_id)
        if (record := read_run_record(connection, name, run_id)) is None:
            links = [Link(f"Run {near}", run_url(near)) for near in (before, after) if near]
            advice = "These are the nearest." if links else "It has made no run yet."
            return not_found(f"The fleet has no run {number[: _MOST_DIGITS + 1]}", advice, links)
        run = record.summary
        intervals = record.intervals
        fleet = load_fleet(connection, name, run.fleet_version).fleet if intervals else None
    clock = replace(clock_of(visit), now=run.horizon_start)
    return render(
        "run.html",
        run_id=run_id,
        run=run,
        record=record,
        before=before,
        after=after,
        day=day_of(visit, run.horizon_start),
        clock=clock,
        chart=fleet_chart(intervals, fleet, clock) if fleet else None,
        decimals=demand_decimals(intervals),
        spans=violation_spans(intervals, by_bus=True),
        accounts={"Planned": Account.of(intervals)},
        conditions=sorted(record.initial_conditions, key=lambda row: natural_order(row.unit)),
    )
