"""Reading a fleet from tables: one of units, and in a folder those of stores, buses and lines."""

from pathlib import Path

from scheduler.files.cells.headings import plain_name
from scheduler.files.cells.records import Layout, Records
from scheduler.files.fleets import pypsa, unit_tables
from scheduler.files.fleets.folders import Folder
from scheduler.files.fleets.network_tables import read_network
from scheduler.files.fleets.parts import Keys, Parts
from scheduler.files.hints import Hints, Say
from scheduler.files.text import say_list

_STORAGE = Layout(
    names={
        "name": "gen uid, name",
        "max_mwh": "max volume",
        "initial_mwh": "initial volume",
        "position": "position",
    },
    required=("max_mwh", "initial_mwh"),
    matters=lambda heading, _: "min" in heading.lower(),
    units={"max_mwh": ("MWh",), "initial_mwh": ("MWh",)},
)


def read_tables(path: Path, hints: Hints, parts: Parts, say: Say) -> Keys:
    folder = Folder.of(path, hints, say, alone=not parts.network)
    sheets = folder.sheets(folder.units)
    if pypsa.is_export(folder, sheets):
        return pypsa.read_export(folder, parts)
    hints = folder.hints_for(folder.units, sheets)
    records = unit_tables.read_unit_records(sheets, hints, parts, say)
    stores = {}
    if (rows := unit_tables.store_rows(records)) and (storage := folder.find("storage")):
        volumes = folder.records(storage, _STORAGE, readings=parts.readings)
        stores = {k: keys for k in rows if (keys := _store(records, k, volumes))}
        others = set(volumes.texts("name")) - {records.text(k, "name") for k in rows}
        say_list("Read as units, without their reservoirs", sorted(others), say)
    filled = [keys["name"] for keys in stores.values() if not keys["max_charge_mw"]]
    say_list(
        "Read as stores that only `inflow import` fills, with no minimum or starts", filled, say
    )
    keys = unit_tables.fleet_of(records.less(stores), parts, say)
    keys["storage"] = list(stores.values())
    if parts.network:
        keys["network"] = read_network(folder, parts)
    elif path.is_dir():
        say("The buses and lines are not read, without --network.")
    return keys


def _store(units: Records, k: int, volumes: Records) -> Keys | None:
    """As RTS-GMLC has one: its power among the units, and its energy by its upper reservoir."""
    name = units.text(k, "name")
    reservoirs = (n for n, text in enumerate(volumes.texts("name")) if text == name)
    if (
        row := next((n for n in reservoirs if volumes.text(n, "position") != "tail"), None)
    ) is None:
        return None
    max_mw = units.needed(k, "max_mw")
    keys: Keys = {
        "name": plain_name(name),
        "max_charge_mw": units.number(k, "pump_mw", max_mw) or 0.0,
        "max_discharge_mw": max_mw,
        "max_mwh": volumes.needed(row, "max_mwh"),
        "initial_mwh": volumes.needed(row, "initial_mwh"),
        "cost_per_mwh": units.number(k, "cost_per_mwh") or 0.0,
        "bus": units.bus(k, "bus") or None,
    }
    if keys["max_charge_mw"]:
        efficiency = units.needed(k, "roundtrip_efficiency")
        keys["charge_efficiency"] = efficiency / 100 if efficiency >= 2 else efficiency
    return keys
