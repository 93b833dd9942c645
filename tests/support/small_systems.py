"""Small systems with a store, a tie or a network, as the tables of a case file."""

from pathlib import Path

import tomli_w

from tests.support.fleets import unit

BATTERY = {
    "name": "battery",
    "max_charge_mw": 10,
    "max_discharge_mw": 10,
    "max_mwh": 8,
    "initial_mwh": 0,
    "charge_efficiency": 0.8,
}
TIE = {"name": "grid", "max_import_mw": 50, "max_export_mw": 50, "price": "spot"}


def trader(battery=(), tie=(), **keys):
    return {
        "demand_mw": [0, 0, 0, 0],
        "prices": {"spot": [10, 40, 90, 40]},
        "storage": [BATTERY | dict(battery)],
        "ties": [TIE | dict(tie)],
        **keys,
    }


def line(from_bus, to_bus, **keys):
    ends = {"from_bus": from_bus, "to_bus": to_bus}
    return {"name": f"{from_bus}-{to_bus}", **ends, "reactance": 0.1, **keys}


def triangle(**keys):
    """The line from the west binds once the city takes over 120 MW."""
    buses = [{"name": "west"}, {"name": "north"}, {"name": "city", "demand_share": 1}]
    lines = [line("west", "city", max_mw=80), line("west", "north"), line("north", "city")]
    return {
        "demand_mw": [150],
        "units": [unit("W", 0, 300, 10, bus="west"), unit("N", 0, 300, 30, bus="north")],
        "network": {"buses": buses, "lines": lines},
        **keys,
    }


def written(case, name="case.toml"):
    Path(name).write_text(tomli_w.dumps(case))
    return name
