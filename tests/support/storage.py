"""A battery that trades with the grid, as the tables of a fleet file, and its inputs."""

from datetime import timedelta

from tests.support.site import START
from tests.support.small_systems import BATTERY

GRID = {"name": "grid", "max_import_mw": 100, "max_export_mw": 100, "price": "spot"}


def battery(**keys):
    """Empty, of 10 MW and 8 MWh, and charging at 80%."""
    return BATTERY | keys


def series(site, table, values, start=START, minutes=60, **named):
    column = {"price_forecast": "price", "inflow_forecast": "inflow_mw"}.get(table, "demand_mw")
    rows = [
        {**named, "interval_start": start + timedelta(minutes=minutes * k), column: value}
        for k, value in enumerate(values)
    ]
    site.insert(table, *rows)


def prices(site, *values, name="spot", **when):
    series(site, "price_forecast", values, name=name, **when)


def trader(site, *spot, store=None):
    """With no demand of its own, for as many hours as there are prices."""
    site.configure(day_ahead={"enabled": False})
    site.load(storage=[store or battery()], ties=[GRID], prices={"spot": 40})
    site.forecast(*[0] * len(spot))
    prices(site, *spot)


def read_level(site, at, mwh, name="battery"):
    site.insert("unit_telemetry", {"unit": name, "measured_at": at, "stored_mwh": mwh})


def levels(site, view="current_schedule", name="battery"):
    query = f"SELECT stored_mwh FROM {view} WHERE unit = :name ORDER BY interval_start"
    return site.column(query, name=name)


def notices(site):
    """The kind and name of each that the last run gave."""
    return set(site.of_last_run("dispatch_notice", "kind, unit"))
