"""A PyPSA network's generators, storage units, loads and lines, as its optimisation means them."""

import math
from collections import defaultdict
from collections.abc import Sequence

from scheduler.domain.errors import InputError
from scheduler.files.cells.headings import plain_name, squashed
from scheduler.files.cells.sheets import Sheet
from scheduler.files.fleets.folders import Folder
from scheduler.files.fleets.parts import Keys, Parts
from scheduler.files.fleets.pypsa_tables import (
    Attributes,
    Component,
    Export,
    Varying,
    least,
    most,
    scaled,
)
from scheduler.files.text import say_list

_GENERATORS = Attributes(
    numbers="p_min_pu p_max_pu p_init marginal_cost marginal_cost_quadratic stand_by_cost "
    "start_up_cost shut_down_cost min_up_time min_down_time up_time_before down_time_before "
    "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down",
    others="bus committable",
    series="p_min_pu p_max_pu marginal_cost",
    fixed={"sign": 1, "p_set": math.nan, "p_nom_mod": 0, "maintainable": 0}
    | {"e_sum_min": -math.inf, "e_sum_max": math.inf},
    size="p_nom",
)
_STORAGE_UNITS = Attributes(
    numbers="p_min_pu p_max_pu max_hours marginal_cost state_of_charge_initial efficiency_store "
    "efficiency_dispatch standing_loss inflow",
    others="bus cyclic_state_of_charge",
    series="inflow",
    fixed=dict.fromkeys(("spill_cost", "marginal_cost_quadratic", "marginal_cost_storage"), 0)
    | dict.fromkeys(("p_set", "state_of_charge_set", "p_dispatch_set", "p_store_set"), math.nan)
    | {"sign": 1},
    size="p_nom",
)
_LOADS = Attributes("p_set", "bus", series="p_set", fixed={"sign": -1})
_BUSES = Attributes("v_nom")
_ANGLES = {"v_ang_min": -math.inf, "v_ang_max": math.inf}
_LINES = Attributes("x s_max_pu", "bus0 bus1 type", fixed=_ANGLES, size="s_nom")
_TRANSFORMERS = Attributes(
    "x s_max_pu tap_ratio phase_shift",
    "bus0 bus1 type",
    fixed=_ANGLES | {"phase_shift_min": 0, "phase_shift_max": 0},
    size="s_nom",
)
_LACKING = ("links", "stores", "processes", "global_constraints", "investment_periods", "scenarios")
_BASE_MVA = 100.0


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
    keys: Keys = {"units": [], "ties": [], "prices": {}}
    generators = export.components("generators", _GENERATORS)
    for generator in generators:
        bus = {"bus": generator.text("bus")} if parts.network else {}
        if least(generator.varying("p_min_pu")) < 0:
            keys["ties"].append(_tie(generator, keys["prices"]) | bus)
        elif generator.size:
            is_switchable = parts.starts and generator.is_set("committable")
            starts = _starts(generator, export.hours) if is_switchable else {}
            keys["units"].append(_unit(generator, export.hours, keys["prices"]) | starts | bus)
    say_list("Left out, as they have no capacity", [g.name for g in generators if not g.size], say)
    if not parts.starts:
        title = "Committable, but always on without --starts"
        say_list(title, [g.name for g in generators if g.is_set("committable")], say)
    keys["storage"] = [
        _store(store, export) | ({"bus": store.text("bus")} if parts.network else {})
        for store in export.components("storage_units", _STORAGE_UNITS)
    ]
    loads = _loads(export)
    if loads:
        keys["demand_mw"] = [round(math.fsum(mws), 9) for mws in zip(*loads.values(), strict=True)]
        keys["interval_minutes"] = 60 * export.hours
    if parts.network:
        folder.needed("buses")
        keys["network"] = _network(export, loads)
    else:
        say("The buses and lines are not read, without --network.")
    return keys


def _unit(unit: Component, hours: float, prices: dict[str, Varying]) -> Keys:
    """Limits are shares of `p_nom`, and ramps are for a snapshot."""
    low = scaled(unit.varying("p_min_pu"), unit.size)
    high = scaled(unit.varying("p_max_pu", 1), unit.size)
    keys: Keys = {"name": unit.name, "min_mw": least(low), "max_mw": most(high)}
    if isinstance(high, list):
        keys |= {"max_mw": max(most(high), unit.size), "available_mw": high}
    if isinstance(low, list):
        if unit.is_set("committable"):
            raise unit.fault("p_min_pu", "a committable unit's minimum cannot change with time")
        keys["must_run_mw"] = low
    for way in ("up", "down"):
        if (share := unit.given(f"ramp_limit_{way}")) is not None:
            keys[f"ramp_{way}_mw_per_h"] = scaled(share, unit.size / hours)
    keys["initial_mw"] = unit.given("p_init")
    cost = {"quadratic": unit.number("marginal_cost_quadratic")}
    cost["constant"] = unit.number("stand_by_cost") if unit.is_set("committable") else 0.0
    if not isinstance(linear := unit.varying("marginal_cost"), list):
        return keys | {"cost": cost | {"linear": linear}}
    if any(cost.values()):
        raise unit.fault(
            "marginal_cost", "cannot change with time beside a stand-by or square cost"
        )
    prices[unit.name] = linear
    return keys | {"cost": {"linear": 1.0}, "fuel_price": unit.name}


def _starts(unit: Component, hours: float) -> Keys:
    """Times are counted in snapshots. A start or stop has no limit unless one is given."""
    down_hours = hours * unit.number("min_down_time")
    keys: Keys = {
        "switchable": True,
        "min_up_hours": hours * unit.number("min_up_time"),
        "min_down_hours": down_hours,
        "start_cost": unit.number("start_up_cost"),
        "stop_cost": unit.number("shut_down_cost"),
        "start_mw": scaled(unit.number("ramp_limit_start_up", 1), unit.size),
        "stop_mw": scaled(unit.number("ramp_limit_shut_down", 1), unit.size),
    }
    on_hours = hours * unit.number("up_time_before", 1)
    off_hours = hours * unit.number("down_time_before")
    if on_hours and not off_hours:
        return keys | {"initially_on_hours": on_hours}
    return keys | {"initially_off_hours": off_hours or max(down_hours, hours)}


def _tie(tie: Component, prices: dict[str, Varying]) -> Keys:
    """A generator that can also take power is how PyPSA trades with a market."""
    low, high = tie.varying("p_min_pu"), tie.varying("p_max_pu", 1)
    has_more = tie.is_set("committable") or tie.number("marginal_cost_quadratic")
    has_ramp = any(tie.given(f"ramp_limit_{way}") is not None for way in ("up", "down"))
    if has_more or has_ramp or isinstance(low, list) or isinstance(high, list):
        raise tie.fault("p_min_pu", "is negative, which only a tie with steady limits can be")
    prices[tie.name] = tie.varying("marginal_cost")
    limits = {"max_import_mw": scaled(high, tie.size), "max_export_mw": scaled(low, -tie.size)}
    return {"name": tie.name, "price": tie.name, **limits}


def _store(store: Component, export: Export) -> Keys:
    max_mwh = store.size * store.number("max_hours", 1)
    leak = store.number("standing_loss")
    if not 0 <= leak < 1:
        raise store.fault("standing_loss", "must be from 0 to below 1")
    initial_mwh = store.number("state_of_charge_initial")
    if store.is_set("cyclic_state_of_charge"):
        advice = " PyPSA would choose that level; export it optimised to keep it."
        if solved := export.folder.find("storage_units-state_of_charge"):
            levels = export.columns(solved, set(map(plain_name, store.records.texts("name"))))
            last_mwh = levels.get(store.name, [0.0])[
                -1
            ]  # a column that is 0 throughout is left out
            initial_mwh = min(max(last_mwh, 0.0), max_mwh)
        final_mwh = initial_mwh
        export.folder.say(
            f"{store.name} is cyclic: it starts with {initial_mwh:g} MWh, and ends each horizon so."
            + ("" if solved else advice)
        )
    else:
        # PyPSA loses nothing of the initial energy in the first snapshot.
        kept = max((1 - leak) ** export.hours, 1e-9)
        initial_mwh = max(min(initial_mwh / kept, max_mwh), initial_mwh)
        final_mwh = 0.0
        export.folder.say(f"{store.name} may end each horizon empty, as it may in PyPSA.")
    gain = store.number("efficiency_store", 1)  # 0 is how PyPSA has a reservoir with no pump
    return {
        "name": store.name,
        "max_charge_mw": (0 - store.number("p_min_pu", -1)) * store.size if gain else 0.0,
        "max_discharge_mw": store.number("p_max_pu", 1) * store.size,
        "max_mwh": max_mwh,
        "initial_mwh": initial_mwh,
        "final_mwh": final_mwh,
        "charge_efficiency": gain or 1.0,
        "discharge_efficiency": store.number("efficiency_dispatch", 1),
        "leak_per_h": leak,
        "cost_per_mwh": store.number("marginal_cost"),
        "inflow_mw": store.varying("inflow") or None,
    }


def _loads(export: Export) -> dict[str, list[float]]:
    """The MW at each bus that has a load, in each snapshot."""
    by_bus = defaultdict[str, list[list[float]]](list)
    for load in export.components("loads", _LOADS):
        mw = load.varying("p_set")
        by_bus[load.text("bus")].append(mw if isinstance(mw, list) else [mw] * export.count)
    return {bus: list(map(math.fsum, zip(*mws, strict=True))) for bus, mws in by_bus.items()}


def _network(export: Export, loads: dict[str, list[float]]) -> Keys:
    """A line's reactance is in ohms, and a transformer's per unit on its own rating."""
    buses = export.components("buses", _BUSES)
    kv = {bus.name: bus.number("v_nom", 1) for bus in buses}
    if unknown := set(loads) - set(kv):
        raise InputError(f"{export.folder.needed('loads')}: there is no bus {min(unknown)!r}")
    branches = export.components("lines", _LINES)
    lines = [_line(branch, kv.get(branch.text("bus0"), 1.0) ** 2) for branch in branches]
    names = {line["name"] for line in lines}
    for branch in export.components("transformers", _TRANSFORMERS):
        rating_mva = branch.number("s_nom") or branch.size
        line = _line(branch, rating_mva / (branch.number("tap_ratio", 1) or 1))
        if branch.name in names:
            line["name"] = f"transformer {branch.name}"
        lines.append(line | {"shift_degrees": branch.number("phase_shift")})
    return {
        "base_mva": _BASE_MVA,
        "buses": [
            {"name": b.name} | ({"demand_mw": loads[b.name]} if b.name in loads else {})
            for b in buses
        ],
        "lines": lines,
    }


def _line(branch: Component, impedance_base: float) -> Keys:
    if branch.text("type") and not branch.number("x"):
        raise branch.fault("type", "gives no reactance; export the network once it is optimised")
    if not impedance_base > 0:
        raise branch.fault("x", "needs a v_nom at its bus, or a transformer's s_nom, above 0")
    return {
        "name": branch.name,
        "from_bus": branch.text("bus0"),
        "to_bus": branch.text("bus1"),
        "reactance": branch.number("x") * _BASE_MVA / impedance_base,
        "max_mw": None if math.isinf(branch.size) else branch.size * branch.number("s_max_pu", 1),
    }
