"""A network from a table of buses and a table of lines, as RTS-GMLC has them."""

import re
from collections.abc import Sequence

from scheduler.files.cells.headings import plain_name, squashed
from scheduler.files.cells.records import Layout, Records
from scheduler.files.fleets.folders import Folder
from scheduler.files.fleets.parts import Keys, Parts
from scheduler.files.text import say_list


def _matters(heading: str, _: Sequence[str]) -> bool:
    name = squashed(heading)
    is_suspect = re.search("load|demand|rating|limit|max|reactance|suscept|tap|shift|status", name)
    return bool(is_suspect) and not re.search("mvar|reactive|^v|^lte|^ang", name)


_BUSES = Layout(
    names={
        "name": "bus id, name, bus, id, bus i, bus number, bus name",
        "demand_share": "demand share, load, pd, demand, load share",
        "shunt_mw": "shunt g, gs",
        "type": "bus type, type",
    },
    required=("demand_share",),
    matters=_matters,
    units={"demand_share": ("pu", "MW"), "shunt_mw": ("MW",)},
)
_LINES = Layout(
    names={
        "name": "uid, name, line, id, line id, branch id",
        "from_bus": "from bus, from, fbus, bus from",
        "to_bus": "to bus, to, tbus, bus to",
        "reactance": "reactance, x, br x",
        "max_mw": "max, cont rating, rating, rate a, limit, capacity",
        "emergency_mw": "emergency, ste rating, emergency rating, rate c",
        "tap": "tr ratio, tap, ratio, tap ratio",
        "shift_degrees": "shift, phase shift, angle",
        "in_service": "in service, status, active, br status",
    },
    required=("from_bus", "to_bus", "reactance", "max_mw"),
    matters=_matters,
    units={
        **dict.fromkeys(("reactance", "tap"), ("pu",)),
        **dict.fromkeys(("max_mw", "emergency_mw"), ("MW", "MVA")),
        "shift_degrees": ("deg",),
    },
    naming=("name", "from_bus"),
)


def read_network(folder: Folder, parts: Parts) -> Keys:
    """Reactances are per unit on 100 MVA. The buses share the demand as they share the load."""
    buses = folder.records(folder.needed("bus", "buses"), _BUSES, readings=parts.readings)
    lines = folder.records(folder.needed("branch", "lines"), _LINES, readings=parts.readings)
    if direct := folder.find("dc_branch"):
        folder.say(f"warning: {direct.name} is left out, as dispatchd has no DC lines.")
    shares = {
        k: (buses.number(k, "demand_share") or 0.0) + (buses.number(k, "shunt_mw") or 0.0)
        for k, kind in enumerate(buses.texts("type"))
        if kind.lower() not in ("4", "isolated")
    }
    every = [_line(lines, k) for k in range(len(lines))]
    out = {k for k in range(len(lines)) if lines.truth(k, "in_service") is False}
    title = "Lines left out, as they are out of service"
    say_list(title, [every[k]["name"] for k in sorted(out)], folder.say)
    return {
        "buses": [
            {"name": buses.bus(k, "name"), "demand_share": share} for k, share in shares.items()
        ],
        "lines": [line for k, line in enumerate(every) if k not in out],
    }


def _line(lines: Records, k: int) -> Keys:
    keys: Keys = {
        "name": plain_name(lines.text(k, "name")) or f"L{k + 1}",
        **{end: lines.bus(k, end) for end in ("from_bus", "to_bus")},
        "reactance": lines.needed(k, "reactance") * (lines.number(k, "tap") or 1),
        "shift_degrees": lines.number(k, "shift_degrees") or 0.0,
    }
    for key in ("max_mw", "emergency_mw"):
        if lines.text(k, key):
            keys[key] = lines.needed(k, key) or None
            # Only under MATPOWER's own headings is 0 known to stand for no limit.
            if keys[key] is None and not re.fullmatch("rate[ac]", squashed(lines.heading(key))):
                raise lines.fault(k, key, "is 0; leave it empty for no limit, or the line out")
    return keys
