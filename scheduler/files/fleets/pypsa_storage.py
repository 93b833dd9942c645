"""PyPSA's storage units, as stores."""

import math
from collections.abc import Sequence

from scheduler.files.cells.headings import plain_name
from scheduler.files.fleets.parts import Keys
from scheduler.files.fleets.pypsa_tables import Attributes, Component, Export, most
from scheduler.files.text import say_list

STORAGE_UNITS = Attributes(
    numbers="p_min_pu p_max_pu max_hours marginal_cost state_of_charge_initial efficiency_store "
    "efficiency_dispatch standing_loss inflow",
    others="bus cyclic_state_of_charge",
    series="inflow",
    fixed=dict.fromkeys(("spill_cost", "marginal_cost_quadratic", "marginal_cost_storage"), 0)
    | dict.fromkeys(("p_set", "state_of_charge_set", "p_dispatch_set", "p_store_set"), math.nan)
    | {"sign": 1},
    size="p_nom",
)
_YEAR_HOURS = 8760


def read_stores(
    stores: Sequence[Component], export: Export, most_mw: float, *, is_paid_to_take: bool
) -> list[Keys]:
    """`is_paid_to_take` says whether any generator's cost is ever negative."""
    every = [_store(store, export, most_mw) | export.placed(store) for store in stores]
    wasting = _wasting(stores, export)
    say_list(
        "warning: these never charge and discharge at once, as PyPSA may to be rid of energy",
        [s.name for s in stores if s.name in wasting or _would_waste(s, is_paid_to_take)],
        export.folder.say,
    )
    return every


def _would_waste(store: Component, is_paid_to_take: bool) -> bool:
    is_lossy = store.number("efficiency_store", 1) * store.number("efficiency_dispatch", 1) < 1
    can_charge = store.number("p_min_pu", -1) < 0
    return can_charge and ((is_lossy and is_paid_to_take) or store.number("marginal_cost") < 0)


def _wasting(stores: Sequence[Component], export: Export) -> set[str]:
    """Those that went both ways at once in PyPSA's own answer."""
    if not stores:
        return set()
    charged, given = (_found(stores[0], export, key) for key in ("p_store", "p_dispatch"))
    return {
        name
        for name in charged.keys() & given.keys()
        if max(map(min, charged[name], given[name])) > 1e-6
    }


def _found(any_store: Component, export: Export, key: str) -> dict[str, list[float]]:
    """A result for each store. An export leaves out a column, or a table, that is all 0."""
    path = export.folder.find(f"storage_units-{key}")
    names = set(map(plain_name, any_store.records.texts("name")))
    return export.columns(path, names) if path else {}


def _store(store: Component, export: Export, most_mw: float) -> Keys:
    leak = store.number("standing_loss")
    if not 0 <= leak < 1:
        raise store.fault("standing_loss", "must be from 0 to below 1")
    gain = store.number("efficiency_store", 1)  # 0 is how PyPSA has a reservoir with no pump
    keys: Keys = {
        "name": store.name,
        "max_charge_mw": store.mw(-store.number("p_min_pu", -1), most_mw) if gain else 0.0,
        "max_discharge_mw": store.mw(store.number("p_max_pu", 1), most_mw),
        "max_mwh": store.mw(store.number("max_hours", 1), math.inf),
        "charge_efficiency": gain or 1.0,
        "discharge_efficiency": store.number("efficiency_dispatch", 1),
        "leak_per_h": leak,
        "cost_per_mwh": store.number("marginal_cost"),
        "inflow_mw": store.varying("inflow") or None,
    }
    is_cyclic = store.is_set("cyclic_state_of_charge")
    mwh = _cyclic_mwh(store, export) if is_cyclic else store.number("state_of_charge_initial")
    if keys["max_mwh"] == math.inf:
        filling_mw = keys["max_charge_mw"] + most(store.varying("inflow"))
        keys["max_mwh"] = mwh + filling_mw * max(export.count * export.hours, _YEAR_HOURS)
        export.folder.say(f"{store.name} has no limit on its energy, and gets a year of charging.")
    return keys | (_cycling if is_cyclic else _draining)(keys, mwh, export)


def _cyclic_mwh(store: Component, export: Export) -> float:
    if export.is_optimised or export.folder.find("storage_units-state_of_charge"):
        return _found(store, export, "state_of_charge").get(store.name, [0.0])[-1]
    export.folder.say(
        f"warning: PyPSA would choose the level at which {store.name} starts and ends; "
        "export it optimised to keep that."
    )
    return store.number("state_of_charge_initial")


def _cycling(store: Keys, mwh: float, export: Export) -> Keys:
    """In a case it ends where it began. A fleet's horizons roll on, so there it may end higher."""
    mwh = min(max(0.0, mwh), store["max_mwh"])
    keys: Keys = {"initial_mwh": mwh, "final_mwh": mwh}
    could_end_higher = store["max_charge_mw"] and mwh < store["max_mwh"]
    ending = "so"
    if could_end_higher and (not export.parts.demand or most(store["inflow_mw"] or 0.0)):
        ending = "with that or more, where PyPSA allows no more"
    elif could_end_higher:
        keys |= {"max_final_mwh": mwh}
    export.folder.say(
        f"{store['name']} is cyclic: it starts with {mwh:g} MWh, and ends each horizon {ending}."
    )
    return keys


def _draining(store: Keys, mwh: float, export: Export) -> Keys:
    """PyPSA loses nothing of the initial energy in the first snapshot, so a case adds that loss.

    Limits hold at an interval's end, so a store that is full may then start above its maximum.
    """
    before_leak_mwh = mwh / max((1 - store["leak_per_h"]) ** export.hours, 1e-9)
    if not export.parts.demand:
        before_leak_mwh = max(min(before_leak_mwh, store["max_mwh"]), mwh)
    if mwh <= store["max_mwh"] < before_leak_mwh:
        export.folder.say(f"{store['name']} starts above its maximum, by what it first leaks.")
    export.folder.say(f"{store['name']} may end each horizon empty, as it may in PyPSA.")
    return {"initial_mwh": before_leak_mwh, "final_mwh": 0.0}
