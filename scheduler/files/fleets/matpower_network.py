"""The buses and branches of a MATPOWER case, as its own DC model (`makeBdc`) reads them."""

import math
from collections.abc import Collection

from scheduler.domain.errors import InputError
from scheduler.files.fleets.matlab import Matrices
from scheduler.files.fleets.parts import Keys
from scheduler.files.hints import Say
from scheduler.files.text import say_list
from solvers.problem.network import MAX_BUSES, MAX_LINES

# The columns of `bus`, and then of `branch`, counted from 0.
_NUMBER, _TYPE, _LOAD, _SHUNT = 0, 1, 2, 4
_FROM, _TO, _REACTANCE, _RATING, _EMERGENCY, _TAP, _SHIFT, _STATUS = 0, 1, 3, 5, 7, 8, 9, 10
_ANGLES = slice(11, 13)
_REFERENCE, _ISOLATED = 3, 4  # types of bus
_GEN_COLUMNS = 21  # in version 2


def bus_name(number: float) -> str:
    return f"{number:.15g}"


def is_version_1(case: Matrices) -> bool:
    """As `loadcase` tells. Where version 2 has ramps and limits on angles, it has results."""
    if not case.has_struct:
        return True
    if case.has("version"):
        return case.numbers("version", 1) == [[1]]
    return len(case.numbers("gen", 1)[0]) < _GEN_COLUMNS


def check_size(case: Matrices) -> None:
    for name, plural, most in (("bus", "buses", MAX_BUSES), ("branch", "branches", MAX_LINES)):
        if (count := case.count(name)) > most:
            raise InputError(f"{case.path}: has {count:,} {plural}, over the limit of {most:,}")


def isolated_buses(case: Matrices) -> set[str]:
    rows = case.numbers("bus", _TYPE + 1) if case.count("bus") else []
    return {bus_name(row[_NUMBER]) for row in rows if row[_TYPE] == _ISOLATED}


def load_mw(case: Matrices, *, with_shunts: bool) -> dict[str, float]:
    """Of each bus in service. A shunt's conductance draws its MW at nominal voltage."""
    loads: dict[str, float] = {}
    for row in case.numbers("bus", (_SHUNT if with_shunts else _LOAD) + 1):
        name = bus_name(row[_NUMBER])
        mw = row[_LOAD] + (row[_SHUNT] if with_shunts else 0.0)
        if name in loads or not abs(mw) < 1e12:
            cause = "is given twice" if name in loads else f"has a load of {mw}"
            raise InputError(f"{case.path}: bus {name} {cause}")
        if row[_TYPE] != _ISOLATED:
            loads[name] = mw
    return loads


def read_network(case: Matrices, with_units: Collection[str], say: Say) -> Keys:
    """A bus is named for its number, and a line for its row: L1, L2 and so on."""
    base_mva = case.numbers("baseMVA", 1)[0][0]
    loads = load_mw(case, with_shunts=True)
    isolated = isolated_buses(case)
    lines = []
    out = []
    by_angle: dict[bool, list[str]] = {True: [], False: []}
    rows = case.numbers("branch", _STATUS + 1) if len(loads) > 1 else []
    has_angles = not is_version_1(case)
    for number, row in enumerate(rows, 1):
        name = f"L{number}"
        ends = bus_name(row[_FROM]), bus_name(row[_TO])
        if row[_STATUS] not in (0, 1):
            raise InputError(f"{case.path}: line {name!r}: its status is neither 0 nor 1")
        if not row[_STATUS] or isolated.intersection(ends):
            out.append(name)
            continue
        line: Keys = {"name": name, "from_bus": ends[0], "to_bus": ends[1]}
        line |= {"reactance": row[_REACTANCE] * (row[_TAP] or 1), "shift_degrees": row[_SHIFT]}
        if row[_RATING]:
            line["max_mw"] = row[_RATING]
            if row[_EMERGENCY] > row[_RATING]:
                line["emergency_mw"] = row[_EMERGENCY]
        if has_angles and (is_kept := _limit_angle(line, row[_ANGLES], base_mva)) is not None:
            by_angle[is_kept].append(name)
        lines.append(line)
    in_use = {*with_units, *(line[end] for line in lines for end in ("from_bus", "to_bus"))}
    idle = [name for name, mw in loads.items() if not mw and name not in in_use]
    say_list("Buses left out, as they are isolated", [*sorted(isolated), *idle], say)
    say_list("Lines left out, as they are out of service", out, say)
    say_list("Lines whose limit on the angle is tighter than their rating", by_angle[True], say)
    say_list(
        "warning: a limit on the angle that differs by direction is not kept", by_angle[False], say
    )
    if case.has("dcline"):
        say("warning: the DC lines are left out, as MATPOWER leaves them unless asked.")
    references = [
        bus_name(row[_NUMBER]) for row in case.numbers("bus", 2) if row[_TYPE] == _REFERENCE
    ]
    if len(references) > 1:
        say_list("warning: the angles between reference buses are not held", references, say)
    buses = [
        {"name": name, "demand_share": mw} for name, mw in loads.items() if mw or name in in_use
    ]
    return {"base_mva": base_mva, "buses": buses, "lines": lines}


def _limit_angle(line: Keys, degrees: list[float], base_mva: float) -> bool | None:
    """Keep a limit on the angle across a line as one on its flow. None if it can never bind.

    flow_mw = base_mva * (angle - shift) / reactance, with the angles in radians.
    """
    if len(degrees) < 2 or not any(degrees) or not line["reactance"]:
        return None
    low, high = degrees[0] - line["shift_degrees"], degrees[1] - line["shift_degrees"]
    room = -low if degrees[0] > -360 else math.inf, high if degrees[1] < 360 else math.inf
    mw = math.radians(min(room)) * base_mva / abs(line["reactance"])
    if mw >= line.get("max_mw", math.inf):
        return None
    if room[0] == room[1]:
        line["max_mw"] = mw
    return room[0] == room[1]
