"""Prices, inflow, bus demand and line availability, as they are written and read."""

import pytest

from scheduler.domain.records.inputs import Availability, Span
from scheduler.store.engine.database import Database
from scheduler.store.inputs.availability import read_line_availability, write_line_availability
from scheduler.store.inputs.series import BUS_DEMAND, PRICES
from tests.support.site import hour


@pytest.fixture
def database(any_site):
    with Database(any_site.url) as database:
        yield database


def test_only_changed_values_are_issued_and_the_newest_wins(database):
    span = Span(hour(0), hour(1))
    with database.writing() as connection:
        assert BUS_DEMAND.write(connection, "main", {"city": {hour(0): 5, hour(1): 6}}) == 2
        before = BUS_DEMAND.checksum(connection, "main", span)
        assert BUS_DEMAND.write(connection, "main", {"city": {hour(0): 5, hour(1): 7}}) == 1
        assert BUS_DEMAND.read(connection, "main", span) == {"city": {hour(0): 5, hour(1): 7}}
        assert (after := BUS_DEMAND.checksum(connection, "main", span)) != before
        connection.exec_driver_sql("UPDATE bus_demand_forecast SET demand_mw = demand_mw + 0.01")
        assert BUS_DEMAND.checksum(connection, "main", span) != after


def test_a_series_is_read_from_the_row_in_force_to_the_first_beyond(any_site, database):
    gas = {hour(-900): 1, hour(-800): 2, hour(-700): 3, hour(5): 4, hour(50): 5, hour(60): 6}
    old = {hour(k): 7 for k in range(-200, -100)}
    with database.writing() as connection:
        PRICES.write(connection, "main", {"gas": gas, "old": old, "typo": {hour(1): 8}})
    any_site.insert("price_forecast", {"name": "gas", "interval_start": hour(-700), "price": None})
    with database.reading() as connection:
        names = ["gas", "old", "none"]
        found = PRICES.read_holding(connection, "main", Span(hour(0), hour(24)), names)
    assert found.pop("gas") == {hour(-800): 2, hour(-700): None, hour(5): 4, hour(50): 5}
    assert found == {"old": {hour(k): 7 for k in range(-126, -100)}, "typo": {}, "none": {}}


def test_a_line_keeps_its_newest_open_limit_and_what_touches_the_span(database):
    rows = [
        Availability("a", hour(-9), max_mw=0, issued_at=hour(-9)),
        Availability("a", hour(-8), hour(-7), max_mw=1, issued_at=hour(-8)),
        Availability("a", hour(-5), max_mw=50, issued_at=hour(-5)),
        Availability("b", hour(-1), hour(1), max_mw=0, issued_at=hour(-1)),
        Availability("b", hour(2), issued_at=hour(0)),
    ]
    with database.writing() as connection:
        write_line_availability(connection, "main", rows)
        assert read_line_availability(connection, "main", Span(hour(0), hour(3))) == rows[2:]


def test_sqlite_takes_any_offset_in_the_new_tables_and_columns(site):
    at = "2026-03-01T01:00+0100"
    site.insert("unit_telemetry", {"unit": "battery", "measured_at": at, "stored_mwh": 3})
    site.insert("price_forecast", {"name": "spot", "interval_start": at, "price": 4})
    assert site.column("SELECT stored_mwh FROM unit_telemetry") == [3]
    assert site.column("SELECT datetime(interval_start) FROM price_forecast") == [
        site.time(hour(0))
    ]
