"""A PyPSA network's generators, storage units, loads and lines, as its optimisation means them."""

import math
from collections import defaultdict
from collections.abc import Sequence

from scheduler.domain.errors import InputError
from scheduler.files.cells.headings import plain_name, squashed
from scheduler.files.cells.sheets import Sheet
from scheduler.files.cells.tables import say_list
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

_GENERATORS = Attributes(
    numbers="p_min_pu p_max_pu p_init marginal_cost marginal_cost_quadratic stand_by_cost "
    "start_up_cost shut_down_cost min_up_time min_down_time up_time_before down_time_before "
    "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down",
    others="bus committable",
    series="p_min_pu p_max_pu marginal_cost",
    fixed={"sign": 1, "p_set": math.nan, "p_nom_mod": 0, "maintainable": 0}
    | {"e_sum_min": -math.inf, "e_sum_max": math.inf},
)
_STORAGE_UNITS = Attributes(
    numbers="p_min_pu p_max_pu max_hours marginal_cost state_of_charge_initial efficiency_store "
    "efficiency_dispatch standing_loss inflow",
    others="bus cyclic_state_of_charge",
    series="inflow",
    fixed=dict.fromkeys(("spill_cost", "marginal_cost_quadratic", "marginal_cost_storage"), 0)
    | dict.fromkeys(("p_set", "state_of_charge_set", "p_dispatch_set", "p_store_set"), math.nan)
    | {"sign": 1},
)
_LOADS = Attributes("p_set", "bus", series="p_set", fixed={"sign": -1})
_BUSES = Attributes("v_nom")
_ANGLES = {"v_ang_min": -math.inf, "v_ang_max": math.inf}
_LINES = Attributes("x s_max_pu", "bus0 bus1 type", fixed=_ANGLES)
_TRANSFORMERS = Attributes(
    "x s_max_pu tap_ratio phase_shift",
    "bus0 bus1 type",
    fixed=_ANGLES | {"phase_shift_min": 0, "phase_shift_max": 0},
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
    export, say = Export(folder, parts), folder.say
    keys: Keys = {"units": [], "ties": [], "prices": {}}
    generators = export.components("generators", _GENERATORS)
    for own in generators:
        bus = {"bus": own.text("bus")} if parts.network else {}
        if least(own.varying("p_min_pu")) < 0:
            keys["ties"].append(_tie(own, keys["prices"]) | bus)
        elif own.size:
            starts = (
                _starts(own, export.hours) if parts.starts and own.is_set("committable") else {}
            )
            keys["units"].append(_unit(own, export.hours, keys["prices"]) | starts | bus)
    say_list("Left out, as they have no capacity", [g.name for g in generators if not g.size], say)
    if not parts.starts:
        title = "Committable, but always on without --starts"
        say_list(title, [own.name for own in generators if own.is_set("committable")], say)
    keys["storage"] = [
        _store(own, export) | ({"bus": own.text("bus")} if parts.network else {})
        for own in export.components("storage_units", _STORAGE_UNITS)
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


def _unit(own: Component, hours: float, prices: dict[str, Varying]) -> Keys:
    """Limits are shares of `p_nom`, and ramps are for a snapshot."""
    low, high = (
        scaled(own.varying(k, pu), own.size) for k, pu in (("p_min_pu", 0), ("p_max_pu", 1))
    )
    keys: Keys = {"name": own.name, "min_mw": least(low), "max_mw": most(high)}
    if isinstance(high, list):
        keys |= {"max_mw": max(most(high), own.size), "available_mw": high}
    if isinstance(low, list):
        if own.is_set("committable"):
            raise own.fault("p_min_pu", "a committable unit's minimum cannot change with time")
        keys["must_run_mw"] = low
    for way in ("up", "down"):
        if (share := own.given(f"ramp_limit_{way}")) is not None:
            keys[f"ramp_{way}_mw_per_h"] = scaled(share, own.size / hours)
    keys["initial_mw"] = own.given("p_init")
    cost = {"quadratic": own.number("marginal_cost_quadratic")}
    cost["constant"] = own.number("stand_by_cost") if own.is_set("committable") else 0.0
    if not isinstance(linear := own.varying("marginal_cost"), list):
        return keys | {"cost": cost | {"linear": linear}}
    if any(cost.values()):
        raise own.fault("marginal_cost", "cannot change with time beside a stand-by or square cost")
    prices[own.name] = linear
    return keys | {"cost": {"linear": 1.0}, "fuel_price": own.name}


def _starts(own: Component, hours: float) -> Keys:
    """Times are counted in snapshots. A start or stop has no limit unless one is given."""
    down_hours = hours * own.number("min_down_time")
    keys: Keys = {
        "switchable": True,
        "min_up_hours": hours * own.number("min_up_time"),
        "min_down_hours": down_hours,
        "start_cost": own.number("start_up_cost"),
        "stop_cost": own.number("shut_down_cost"),
        "start_mw": scaled(own.number("ramp_limit_start_up", 1), own.size),
        "stop_mw": scaled(own.number("ramp_limit_shut_down", 1), own.size),
    }
    on_hours, off_hours = (
        hours * own.number("up_time_before", 1),
        hours * own.number("down_time_before"),
    )
    if on_hours and not off_hours:
        return keys | {"initially_on_hours": on_hours}
    return keys | {"initially_off_hours": off_hours or max(down_hours, hours)}


def _tie(own: Component, prices: dict[str, Varying]) -> Keys:
    """A generator that can also take power is how PyPSA trades with a market."""
    low, high = own.varying("p_min_pu"), own.varying("p_max_pu", 1)
    has_more = own.is_set("committable") or own.number("marginal_cost_quadratic")
    has_ramp = any(own.given(f"ramp_limit_{way}") is not None for way in ("up", "down"))
    if has_more or has_ramp or isinstance(low, list) or isinstance(high, list):
        raise own.fault("p_min_pu", "is negative, which only a tie with steady limits can be")
    prices[own.name] = own.varying("marginal_cost")
    limits = {"max_import_mw": scaled(high, own.size), "max_export_mw": scaled(low, -own.size)}
    return {"name": own.name, "price": own.name, **limits}


def _store(own: Component, export: Export) -> Keys:
    max_mwh, leak = own.size * own.number("max_hours", 1), own.number("standing_loss")
    if not 0 <= leak < 1:
        raise own.fault("standing_loss", "must be from 0 to below 1")
    initial_mwh, final_mwh = own.number("state_of_charge_initial"), 0.0
    if not own.is_set("cyclic_state_of_charge"):
        # PyPSA loses nothing of the initial energy in the first snapshot.
        kept = max((1 - leak) ** export.hours, 1e-9)
        initial_mwh = max(min(initial_mwh / kept, max_mwh), initial_mwh)
        export.folder.say(f"{own.name} may end each horizon empty, as it may in PyPSA.")
    else:
        solved = export.folder.find("storage_units-state_of_charge")
        if solved:  # a column that is 0 throughout is left out
            names = set(map(plain_name, own.records.texts("name")))
            initial_mwh = min(
                max(export.columns(solved, names).get(own.name, [0.0])[-1], 0.0), max_mwh
            )
        final_mwh = initial_mwh
        export.folder.say(
            f"{own.name} is cyclic: it starts with {initial_mwh:g} MWh, and ends each horizon so"
            + (
                "."
                if solved
                else ". PyPSA would choose that level; export it optimised to keep it."
            )
        )
    gain = own.number("efficiency_store", 1)  # 0 is how PyPSA has a reservoir with no pump
    return {
        "name": own.name,
        "max_charge_mw": (0 - own.number("p_min_pu", -1)) * own.size if gain else 0.0,
        "max_discharge_mw": own.number("p_max_pu", 1) * own.size,
        "max_mwh": max_mwh,
        "initial_mwh": initial_mwh,
        "final_mwh": final_mwh,
        "charge_efficiency": gain or 1.0,
        "discharge_efficiency": own.number("efficiency_dispatch", 1),
        "leak_per_h": leak,
        "cost_per_mwh": own.number("marginal_cost"),
        "inflow_mw": own.varying("inflow") or None,
    }


def _loads(export: Export) -> dict[str, list[float]]:
    """The MW at each bus that has a load, in each snapshot."""
    by_bus = defaultdict[str, list[list[float]]](list)
    for own in export.components("loads", _LOADS):
        mw = own.varying("p_set")
        by_bus[own.text("bus")].append(mw if isinstance(mw, list) else [mw] * export.count)
    return {bus: list(map(math.fsum, zip(*own, strict=True))) for bus, own in by_bus.items()}


def _network(export: Export, loads: dict[str, list[float]]) -> Keys:
    """A line's reactance is in ohms, and a transformer's per unit on its own rating."""
    buses = export.components("buses", _BUSES)
    kv = {own.name: own.number("v_nom", 1) for own in buses}
    for bus in sorted(set(loads) - set(kv)):
        raise InputError(f"{export.folder.needed('loads')}: there is no bus {bus!r}")
    lines = [
        _line(own, kv.get(own.text("bus0"), 1.0) ** 2) for own in export.components("lines", _LINES)
    ]
    names = {line["name"] for line in lines}
    for own in export.components("transformers", _TRANSFORMERS):
        line = _line(own, (own.number("s_nom") or own.size) / (own.number("tap_ratio", 1) or 1))
        line |= {"name": f"transformer {own.name}"} if own.name in names else {}
        lines.append(line | {"shift_degrees": own.number("phase_shift")})
    return {
        "base_mva": _BASE_MVA,
        "buses": [
            {"name": b.name} | ({"demand_mw": loads[b.name]} if b.name in loads else {})
            for b in buses
        ],
        "lines": lines,
    }


def _line(own: Component, impedance_base: float) -> Keys:
    if own.text("type") and not own.number("x"):
        raise own.fault("type", "gives no reactance; export the network once it is optimised")
    if not impedance_base > 0:
        raise own.fault("x", "needs a v_nom at its bus, or a transformer's s_nom, above 0")
    return {
        "name": own.name,
        "from_bus": own.text("bus0"),
        "to_bus": own.text("bus1"),
        "reactance": own.number("x") * _BASE_MVA / impedance_base,
        "max_mw": None if math.isinf(own.size) else own.size * own.number("s_max_pu", 1),
    }
