"""Reading the generators and costs of a MATPOWER case (format version 2)."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matpowercaseframes.reader import parse_file

from scheduler.domain.errors import InputError
from scheduler.files.text import read_text

_STATUS, _PMAX, _PMIN = 7, 8, 9
_RAMPS = ((18, 2), (17, 6), (16, 60))  # RAMP_30, RAMP_10 and RAMP_AGC, and how many make an hour
_PIECEWISE, _POLYNOMIAL = 1, 2
_STARTUP, _SHUTDOWN, _COUNT, _FIRST_COST = 1, 2, 3, 4
_BUS_TYPE, _LOAD, _ISOLATED = 1, 2, 4


def read_matpower(
    path: Path, say: Callable[[str], None], *, starts: bool = False, with_demand: bool = False
) -> dict[str, Any]:
    """The keys of a fleet file. A unit is named for its row: G1, G2 and so on.

    `with_demand` adds the buses' load, as one interval.
    """
    text = re.sub(r"%.*|\.\.\..*\n", "", read_text(path))
    if re.search(rf"mpc\.(gen|gencost{'|bus' * with_demand})\s*\(", text):
        raise InputError(f"{path}: changes its matrices by code; save it with savecase first")
    # The parser wants one row a line, and spaces between the numbers.
    text = re.sub(
        r"\[[^]]*\]\s*;?",
        lambda m: m[0].rpartition("]")[0].replace(",", " ").replace(";", "\n") + "];",
        text,
    )
    generators, costs = (
        _matrix(path, text, "gen", _PMIN),
        _matrix(path, text, "gencost", _FIRST_COST),
    )
    if len(costs) < len(generators):
        raise InputError(
            f"{path}: mpc.gencost has {len(costs)} rows for {len(generators)} generators"
        )
    units, left_out = [], []
    for number, (row, cost) in enumerate(zip(generators, costs, strict=False), 1):
        if row[_STATUS] <= 0 or row[_PMAX] <= 0:
            left_out.append(f"G{number}")
            continue
        if row[_PMIN] < 0:
            say(f"G{number} can absorb power; its minimum is taken as 0 MW.")
        keys: dict[str, Any] = {
            "name": f"G{number}",
            "min_mw": max(row[_PMIN], 0.0),
            "max_mw": row[_PMAX],
        }
        if ramp := next(
            (row[c] * times for c, times in _RAMPS if c < len(row) and row[c] > 0), None
        ):
            keys |= {"ramp_up_mw_per_h": ramp, "ramp_down_mw_per_h": ramp}
        if starts:  # it is in service, and with no minimum time the hours do not matter
            keys |= {"switchable": True, "initially_on_hours": 1.0}
            keys |= {"start_cost": cost[_STARTUP], "stop_cost": cost[_SHUTDOWN]}
        try:
            units.append(keys | _cost(cost, keys["min_mw"], keys["max_mw"]))
        except ValueError as error:
            raise InputError(f"{path}: mpc.gencost, row {number}: {error}") from None
    if left_out:
        say(f"Left out, as they are offline or produce nothing: {', '.join(left_out)}.")
    say(
        "The network is not read."
        + ("" if starts else " Nor are start-up costs, without --starts.")
    )
    if not with_demand:
        return {"units": units}
    buses = [row for row in _matrix(path, text, "bus", _LOAD) if row[_BUS_TYPE] != _ISOLATED]
    return {"units": units, "demand_mw": [math.fsum(row[_LOAD] for row in buses)]}


def _matrix(path: Path, text: str, name: str, last_needed: int) -> list[list[float]]:
    try:
        rows = [[float(value) for value in row] for row in parse_file(name, text) or []]
    except (ValueError, OverflowError):
        raise InputError(f"{path}: mpc.{name} holds something other than numbers") from None
    if not rows or min(map(len, rows)) <= last_needed:
        raise InputError(f"{path}: mpc.{name} is missing, or has too few columns")
    return rows


def _cost(row: list[float], min_mw: float, max_mw: float) -> dict[str, Any]:
    model, count, values = row[0], row[_COUNT], row[_FIRST_COST:]
    needed = count * (2 if model == _PIECEWISE else 1)
    if model not in (_PIECEWISE, _POLYNOMIAL) or not 0 < needed <= len(values):
        raise ValueError("must have model 1 or 2, and as many values as it counts")
    values = values[: int(needed)]
    if model == _POLYNOMIAL:
        if any(values[:-3]):
            raise ValueError("is a polynomial of a degree above 2; give it as points, model 1")
        return {"cost": dict(zip(("constant", "linear", "quadratic"), values[::-1], strict=False))}
    points = [[mw, cost] for mw, cost in zip(values[::2], values[1::2], strict=False)]
    if len(points) > 1 and points[0][0] < points[1][0] and points[-2][0] < points[-1][0]:
        for end, inner, mw in (
            (0, 1, min(min_mw, points[0][0])),
            (-1, -2, max(max_mw, points[-1][0])),
        ):
            (x0, y0), (x1, y1) = points[end], points[inner]  # MATPOWER carries the end pieces on
            points[end] = [mw, y0 + (y1 - y0) / (x1 - x0) * (mw - x0)]
    return {"cost_points": points}
