"""A row that is issued in the future does not beat those written after it."""

from datetime import timedelta

import pytest

from scheduler.domain.calendar.times import HOUR, system_clock
from scheduler.domain.records.inputs import Availability, Span
from scheduler.store.engine.database import Database
from scheduler.store.inputs import availability
from scheduler.store.inputs.feeds import read_forecast, write_forecast
from scheduler.store.inputs.issues import counted_issues
from scheduler.store.inputs.series import PRICES
from tests.support.site import hour
from tests.support.triangle import load_triangle

YEAR = timedelta(days=365)
SPAN = Span(hour(0), hour(1))
ROWS = {  # what names a row, its value's column, and a wrong and a right value
    "demand_forecast": ({"interval_start": hour(0)}, "demand_mw", 50, 90),
    "bus_demand_forecast": ({"bus": "north", "interval_start": hour(0)}, "demand_mw", 70, 0),
    "price_forecast": ({"name": "spot", "interval_start": hour(0)}, "price", 1, 2),
    "inflow_forecast": ({"unit": "lake", "interval_start": hour(0)}, "inflow_mw", 1, 2),
    "unit_availability": ({"unit": "cheap", "starts_at": hour(-1)}, "max_mw", 80, 0),
    "line_availability": ({"line": "west-city", "starts_at": hour(-1)}, "max_mw", 80, 0),
}


def test_in_each_table_the_later_row_wins_with_a_notice(any_site):
    load_triangle(any_site)
    ahead = system_clock() + 2 * HOUR
    for table, (row, column, wrong, right) in ROWS.items():
        any_site.insert(table, row | {column: wrong, "issued_at": ahead})
        any_site.insert(table, row | {column: right})
    any_site.cycle(0)
    assert any_site.setpoints() == {"cheap": [0], "dear": [pytest.approx(90)]}
    notices = any_site.of_last_run("dispatch_notice", "kind, message")
    assert {text.split()[0] for kind, text in notices if kind == "issued_in_future"} == set(ROWS)
    flows = dict(any_site.of_last_run("line_flow", "line, flow_mw"))
    assert (flows.get("west-city", 0), max(map(abs, flows.values()))) == pytest.approx((0, 90))


def test_an_import_stays_the_newer_once_the_wrong_time_has_come(any_site):
    ahead = system_clock() + 2 * HOUR
    tables = ["demand_forecast", "price_forecast", "unit_availability"]
    for table in tables:
        row, column, wrong, _ = ROWS[table]
        any_site.insert(table, row | {column: wrong, "issued_at": ahead})
    outage = [Availability("cheap", hour(-1), max_mw=0)]
    with Database(any_site.url) as database, database.writing() as connection:

        def imported():
            stored = availability.read_availability(connection, "main", SPAN)
            new = availability.as_new_issue(connection, outage, stored)
            availability.write_availability(connection, "main", new)
            demand = write_forecast(connection, "main", {hour(0): 90})
            return demand, PRICES.write(connection, "main", {"spot": {hour(0): 2}}), len(new)

        assert [imported(), imported()] == [(1, 1, 1), (0, 0, 0)]
        assert read_forecast(connection, "main", hour(0), hour(0))[hour(0)].demand_mw == 90
    for table in tables:
        _, column, wrong, right = ROWS[table]
        assert any_site.column(f"SELECT {column} FROM {table} ORDER BY issued_at") == [wrong, right]


@pytest.mark.parametrize(
    ("ahead", "order"),
    [
        ([-HOUR, HOUR], [0, 1]),
        ([-2 * HOUR, HOUR, -HOUR], [0, 1, 2]),
        ([-HOUR, HOUR, -2 * HOUR], [2, 0, 1]),
        ([YEAR, HOUR], [0, 1]),
        ([2 * HOUR, HOUR], [1, 0]),
        ([YEAR + HOUR, YEAR], [1, 0]),
    ],
)
def test_the_order_of_rows_that_were_written_in_turn(ahead, order):
    counted = counted_issues({k: hour(0) + lead for k, lead in enumerate(ahead)}, hour(0))
    assert sorted(counted, key=counted.get) == order
