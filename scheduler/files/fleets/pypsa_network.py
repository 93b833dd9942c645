"""PyPSA's buses, lines and transformers, as the Kirchhoff rows of its optimisation read them."""

import math
from collections.abc import Collection, Mapping

from scheduler.domain.errors import InputError
from scheduler.files.fleets.parts import Keys
from scheduler.files.fleets.pypsa_tables import Attributes, Component, Export
from scheduler.files.text import say_list

_BUSES = Attributes("v_nom", "carrier")
_ANGLES = {"v_ang_min": -math.inf, "v_ang_max": math.inf}
_LINES = Attributes(
    "x r x_pu r_pu s_max_pu length num_parallel", "bus0 bus1 type", fixed=_ANGLES, size="s_nom"
)
_TRANSFORMERS = Attributes(
    "x r x_pu r_pu s_max_pu tap_ratio phase_shift",
    "bus0 bus1 type",
    fixed=_ANGLES | {"phase_shift_min": 0, "phase_shift_max": 0},
    size="s_nom",
)
_LINE_TYPES = Attributes("x_per_length r_per_length")
_BASE_MVA = 100.0


def read_network(
    export: Export, loads: dict[str, list[float]], with_plant: Collection[str]
) -> Keys:
    """A line's impedance is in ohms, and a transformer's per unit on its own rating.

    Flows follow x where the first bus's carrier is AC, and otherwise r.
    """
    buses = export.components("buses", _BUSES)
    kv = {bus.name: bus.number("v_nom", 1) for bus in buses}
    if unknown := set(loads) - set(kv):
        raise InputError(f"{export.folder.needed('loads')}: there is no bus {min(unknown)!r}")
    branches = export.components("lines", _LINES)
    transformers = export.components("transformers", _TRANSFORMERS)
    ends = {branch.text(end) for branch in (*branches, *transformers) for end in ("bus0", "bus1")}
    in_use = {*ends, *loads, *with_plant}
    idle = [bus.name for bus in buses if bus.name not in in_use]
    say_list("Buses left out, as they are isolated", idle, export.folder.say)
    buses = [bus for bus in buses if bus.name in in_use]
    key = "x" if all(bus.text("carrier") in ("", "AC") for bus in buses[:1]) else "r"
    types = {kind.name: kind for kind in export.components("line_types", _LINE_TYPES)}
    lines = [
        _line(branch, key, _ohms(branch, key, types), kv.get(branch.text("bus0"), 1.0) ** 2)
        for branch in branches
    ]
    names = {line["name"] for line in lines}
    for branch in transformers:
        rating_mva = branch.number("s_nom") or branch.size
        base = rating_mva / (branch.number("tap_ratio", 1) or 1)
        line = _line(branch, key, _as_written(branch, key, "transformer"), base)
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


def _ohms(line: Component, key: str, types: Mapping[str, Component]) -> float:
    if (kind := types.get(line.text("type"))) is None:
        return _as_written(line, key, "line")
    if not (circuits := line.number("num_parallel", 1)) > 0:
        raise line.fault("num_parallel", "must be above 0")
    return kind.number(f"{key}_per_length") * line.number("length") / circuits


def _as_written(branch: Component, key: str, kind: str) -> float:
    """A type overrides what is written. PyPSA writes its values in when it works out `x_pu`."""
    if branch.text("type") and not branch.number(f"{key}_pu"):
        other_way = ", or with export_standard_types=True" if kind == "line" else ""
        raise branch.fault(
            "type",
            f"the {kind} type {branch.text('type')!r} overrides {key}, but gives no reactance in "
            f"this export; export the network once it is optimised{other_way}",
        )
    return branch.number(key)


def _line(branch: Component, key: str, impedance: float, impedance_base: float) -> Keys:
    if not impedance_base > 0:
        raise branch.fault(key, "needs a v_nom at its bus, or a transformer's s_nom, above 0")
    if key == "r" and not impedance:
        raise branch.fault(key, "is 0, but flows between buses that are not AC follow it")
    max_mw = branch.size * share if (share := branch.number("s_max_pu", 1)) else 0.0
    return {
        "name": branch.name,
        "from_bus": branch.text("bus0"),
        "to_bus": branch.text("bus1"),
        "reactance": impedance * _BASE_MVA / impedance_base,
        "max_mw": None if math.isinf(max_mw) else max_mw,
    }
