"""Calling the readers of users' files directly, on files written into the current folder."""

import io
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

from scheduler.domain.fleet.fleet import Fleet
from scheduler.files.cases import read_fleet
from scheduler.files.hints import Hints
from tests.support.fleets import unit

HOUR = timedelta(hours=1)
ISLAND = {
    "prices": {"spot": 50, "gas": 4},
    "units": [
        unit("coal", 50, 200, bus="west"),
        unit("wind", 0, 80, 0, bus="north"),
        unit("engine", 0, 20, bus="city", fuel_price="gas"),
    ],
    "storage": [
        {"name": name, "bus": "city", "max_charge_mw": 5, "max_discharge_mw": 10}
        | {"max_mwh": 80, "initial_mwh": 0}
        for name in ("lake", "Sø")
    ],
    "ties": [
        {"name": "grid", "bus": "west", "max_import_mw": 9, "max_export_mw": 9, "price": "spot"}
    ],
    "network": {
        "buses": [
            {"name": "west"},
            {"name": "north", "demand_share": 1},
            {"name": "city", "demand_share": 3},
        ],
        "lines": [
            {"name": "W-N", "from_bus": "west", "to_bus": "north", "reactance": 0.1, "max_mw": 300},
            {"name": "N-C", "from_bus": "north", "to_bus": "city", "reactance": 0.1},
        ],
    },
}
FLEET = Fleet.model_validate(ISLAND)


def saved(content, name="file.csv"):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def series(first, values, minutes=60):
    start = datetime.fromisoformat(f"{first}Z")
    return {start + timedelta(minutes=k * minutes): value for k, value in enumerate(values)}


def fleet_keys(path, *, starts=False, network=False, **hints):
    """What is stored of a fleet, and what was said of it."""
    notes = []
    fleet = read_fleet(path, Hints(**hints), notes.append, starts=starts, network=network)
    return fleet.model_dump(exclude_defaults=True), "\n".join(notes)
