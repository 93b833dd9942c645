"""A PyPSA network as a case, as its optimisation means it."""

import math
from collections import defaultdict
from collections.abc import Sequence

from scheduler.domain.errors import InputError
from scheduler.domain.measures import MAX_MW
from scheduler.files.cells.headings import squashed
from scheduler.files.cells.sheets import Sheet
from scheduler.files.fleets.folders import Folder
from scheduler.files.fleets.parts import Keys, Parts
from scheduler.files.fleets.pypsa_generators import GENERATORS, read_generators
from scheduler.files.fleets.pypsa_network import read_network
from scheduler.files.fleets.pypsa_storage import STORAGE_UNITS, read_stores
from scheduler.files.fleets.pypsa_tables import Attributes, Component, Export, least, most
from scheduler.files.fleets.unlimited import UNLIMITED, stand_in_mw
from scheduler.files.text import say_list

_LOADS = Attributes("p_set", "bus", series="p_set", fixed={"sign": -1})
_LACKING = ("links", "stores", "processes", "global_constraints", "investment_periods", "scenarios")


def is_export(folder: Folder, sheets: Sequence[Sheet]) -> bool:
    return any("pnom" in map(squashed, row) for row in sheets[0].rows[:10]) or (
        "network" in folder.files and "snapshots" in folder.files
    )


def read_export(folder: Folder, parts: Parts) -> Keys:
    """The keys of a case file, with a list for whatever changes with the snapshots."""
    for kind in _LACKING:
        if (path := folder.find(kind)) and len(folder.sheets(path)[0].rows) > 1:
            raise InputError(f"{path}: dispatchd has no {kind}; move the file away to go without")
    export = Export(folder, parts)
    say = folder.say
    generators = export.components("generators", GENERATORS)
    stores = export.components("storage_units", STORAGE_UNITS)
    loads = _loads(export)
    plant = [*generators, *stores]
    say_list("Left out, as they have no capacity", [c.name for c in plant if not c.size], say)
    most_mw = _most_mw(plant, loads, export)
    keys = read_generators([g for g in generators if g.size], export, most_mw)
    is_paid_to_take = any(least(g.varying("marginal_cost")) < 0 for g in generators)
    built = [store for store in stores if store.size]
    keys["storage"] = read_stores(built, export, most_mw, is_paid_to_take=is_paid_to_take)
    if loads:
        keys["demand_mw"] = [round(math.fsum(mws), 9) for mws in zip(*loads.values(), strict=True)]
        keys["interval_minutes"] = 60 * export.hours
    if parts.network:
        folder.needed("buses")
        keys["network"] = read_network(
            export, loads, {component.text("bus") for component in plant}
        )
    else:
        say("The buses and lines are not read, without --network.")
    return keys


def _most_mw(plant: Sequence[Component], loads: dict[str, list[float]], export: Export) -> float:
    """What stands in for the limits of plant whose `p_nom` is infinite, or as good as that."""
    unlimited = [component for component in plant if component.size > MAX_MW]
    if not unlimited:
        return math.inf
    total_mw = math.fsum(max(map(abs, mws)) for mws in loads.values())
    for component in plant:
        if component.size <= MAX_MW:
            shares = most(component.varying("p_max_pu")), -least(component.varying("p_min_pu")), 1
            total_mw += component.size * max(shares)
    where = f"{unlimited[0].records.table.name}: {unlimited[0].name}: p_nom"
    most_mw = stand_in_mw(total_mw, where)
    say_list(UNLIMITED, [f"{c.name} {most_mw:g} MW" for c in unlimited], export.folder.say)
    return most_mw


def _loads(export: Export) -> dict[str, list[float]]:
    """The MW at each bus that has a load, in each snapshot."""
    by_bus = defaultdict[str, list[list[float]]](list)
    for load in export.components("loads", _LOADS):
        mw = load.varying("p_set")
        by_bus[load.text("bus")].append(mw if isinstance(mw, list) else [mw] * export.count)
    return {bus: list(map(math.fsum, zip(*mws, strict=True))) for bus, mws in by_bus.items()}
