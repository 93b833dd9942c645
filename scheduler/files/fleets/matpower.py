"""Reading the generators and costs of a MATPOWER case, in format version 1 or 2."""

import math
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.domain.measures import MAX_MW
from scheduler.files.fleets.curves import lower_hull
from scheduler.files.fleets.matlab import Matrices
from scheduler.files.fleets.matpower_network import (
    bus_name,
    check_size,
    is_version_1,
    isolated_buses,
    load_mw,
    read_network,
)
from scheduler.files.fleets.parts import Keys, Parts
from scheduler.files.fleets.unlimited import UNLIMITED, stand_in_mw
from scheduler.files.hints import Say
from scheduler.files.text import say_list

# The columns of `gen`, counted from 0.
_BUS, _STATUS, _PMAX, _PMIN = 0, 7, 8, 9
_RAMPS = ((18, 2), (17, 6), (16, 60))  # RAMP_30, RAMP_10 and RAMP_AGC, and how many make an hour
_MODEL, _STARTUP, _SHUTDOWN, _COUNT, _FIRST_COST = range(5)  # the columns of `gencost`
_PIECEWISE = 1
_POLYNOMIAL = 2
_EXTENSIONS = {  # the fields that add to MATPOWER's optimal power flow
    "constraints of the user's": ("A", "l", "u", "user_constraints"),
    "costs of the user's": ("N", "Cw", "H", "fparm"),
    "variables of the user's": ("z0", "zl", "zu"),
    "callbacks": ("userfcn",),
    "zonal reserves": ("reserves",),
    "limits on interfaces": ("if",),
    "soft limits": ("softlims",),
}


def read_matpower(path: Path, parts: Parts, say: Say) -> Keys:
    """A unit is named for its row: G1, G2 and so on. The buses' load is one interval's demand."""
    case = Matrices(path)
    if parts.network:
        check_size(case)
    keys: Keys = {"units": _units(case, parts, say)}
    if parts.network:
        keys["network"] = read_network(case, {unit["bus"] for unit in keys["units"]}, say)
    else:
        say("The network is not read, without --network.")
    if not parts.starts:
        say("Start-up costs are not read, without --starts.")
    for what, fields in _EXTENSIONS.items() if case.has_struct else ():
        given = [case.label(field) for field in fields if case.has(field)]
        say_list(f"warning: the {what} are left out", given, say)
    if parts.demand:
        keys["demand_mw"] = [math.fsum(load_mw(case, with_shunts=parts.network).values())]
    return keys


def _units(case: Matrices, parts: Parts, say: Say) -> list[Keys]:
    generators = case.numbers("gen", _PMIN + 1)
    costs = case.numbers("gencost", _FIRST_COST + 1)
    where = f"{case.path}: {case.label('gencost')}"
    if len(costs) < len(generators):
        raise InputError(f"{where} has {len(costs)} rows for {len(generators)} generators")
    isolated = isolated_buses(case)
    ramps = () if is_version_1(case) else _RAMPS
    units = []
    left_out: list[str] = []
    loads: list[str] = []
    absorbing = []
    idle_at_a_cost = []
    unlimited = []
    not_convex = []
    for number, (row, cost) in enumerate(zip(generators, costs, strict=False), 1):
        name = f"G{number}"
        if math.isnan(row[_STATUS] + row[_PMIN]):
            raise InputError(f"{case.path}: {name}: its status or minimum is not a number")
        is_online = row[_STATUS] > 0 and bus_name(row[_BUS]) not in isolated
        if not is_online or row[_PMAX] <= 0:
            (loads if is_online and row[_PMIN] < 0 else left_out).append(name)
            if is_online and cost[_MODEL] == _POLYNOMIAL and _constant(cost):
                idle_at_a_cost.append(name)
            continue
        if row[_PMIN] < 0:
            absorbing.append(name)
        keys: Keys = {"name": name, "min_mw": max(row[_PMIN], 0.0), "max_mw": row[_PMAX]}
        if row[_PMAX] > MAX_MW:
            load = math.fsum(map(abs, load_mw(case, with_shunts=parts.network).values()))
            keys["max_mw"] = max(stand_in_mw(load, f"{case.path}: {name}: PMAX"), keys["min_mw"])
            unlimited.append(f"{name} {keys['max_mw']:g} MW")
        if ramp := next((row[c] * times for c, times in ramps if c < len(row) and row[c] > 0), 0):
            keys |= {"ramp_up_mw_per_h": ramp, "ramp_down_mw_per_h": ramp}
        if parts.starts:  # it is in service, and with no minimum time the hours do not matter
            keys |= {"switchable": True, "initially_on_hours": 1.0}
            keys |= {"start_cost": cost[_STARTUP], "stop_cost": cost[_SHUTDOWN]}
        if parts.network:
            keys["bus"] = bus_name(row[_BUS])
        try:
            units.append(keys | _cost(cost, keys["min_mw"], keys["max_mw"]))
        except ValueError as error:
            raise InputError(f"{where}, row {number}: {error}") from None
        if (points := units[-1].get("cost_points")) and points != lower_hull(points):
            not_convex.append(name)
    say_list(UNLIMITED, unlimited, say)
    say_list("warning: left out with their constant cost", idle_at_a_cost, say)
    say_list(
        "warning: a cost that is not convex follows its points, and in MATPOWER its dearest piece",
        not_convex,
        say,
    )
    say_list("Left out, as they are offline or produce nothing", left_out, say)
    say_list("warning: left out with what they take, as they only absorb power", loads, say)
    say_list(
        "warning: their minimum is taken as 0 MW, though they can absorb power", absorbing, say
    )
    return units


def _constant(polynomial: list[float]) -> float:
    count = polynomial[_COUNT]
    return polynomial[_COUNT + int(count)] if 0 < count < len(polynomial) - _COUNT else 0.0


def _cost(row: list[float], min_mw: float, max_mw: float) -> Keys:
    model = row[_MODEL]
    values = row[_FIRST_COST:]
    needed = row[_COUNT] * (2 if model == _PIECEWISE else 1)
    if model not in (_PIECEWISE, _POLYNOMIAL) or not 0 < needed <= len(values):
        raise ValueError("must have model 1 or 2, and as many values as it counts")
    values = values[: int(needed)]
    if model == _POLYNOMIAL:
        if any(values[:-3]):
            raise ValueError("is a polynomial of a degree above 2; give it as points, model 1")
        return {"cost": dict(zip(("constant", "linear", "quadratic"), values[::-1], strict=False))}
    points = [[mw, cost] for mw, cost in zip(values[::2], values[1::2], strict=False)]
    if len(points) > 1 and points[0][0] < points[1][0] and points[-2][0] < points[-1][0]:
        low, high = min(min_mw, points[0][0]), max(max_mw, points[-1][0])
        points[0] = _extrapolated(points[0], points[1], low)
        points[-1] = _extrapolated(points[-1], points[-2], high)
    return {"cost_points": points}


def _extrapolated(end: list[float], inner: list[float], mw: float) -> list[float]:
    """MATPOWER carries the end pieces of a curve on, to the unit's limits."""
    return [mw, end[1] + (inner[1] - end[1]) / (inner[0] - end[0]) * (mw - end[0])]
