"""PyPSA's generators, as units and ties."""

import math
from collections.abc import Sequence
from itertools import pairwise

from scheduler.domain.errors import InputError
from scheduler.domain.measures import MAX_MW
from scheduler.files.cells.headings import plain_name
from scheduler.files.fleets.parts import Keys
from scheduler.files.fleets.pypsa_tables import (
    Attributes,
    Component,
    Export,
    Varying,
    at_least,
    least,
    most,
)
from scheduler.files.text import say_list

GENERATORS = Attributes(
    numbers="p_min_pu p_max_pu p_init marginal_cost marginal_cost_quadratic stand_by_cost "
    "start_up_cost shut_down_cost min_up_time min_down_time up_time_before down_time_before "
    "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down",
    others="bus committable",
    series="p_min_pu p_max_pu marginal_cost",
    fixed={"sign": 1, "p_set": math.nan, "p_nom_mod": 0, "maintainable": 0}
    | {"e_sum_min": -math.inf, "e_sum_max": math.inf},
    curves="marginal_cost",
    size="p_nom",
)
_NEXT_TO_NOTHING_MW = 1e-9  # available, where 0 would be an outage
_Curve = Sequence[tuple[float, float]]  # shares of `p_nom`, and the marginal cost up to each


def read_generators(generators: Sequence[Component], export: Export, most_mw: float) -> Keys:
    keys: Keys = {"units": [], "ties": [], "prices": {}}
    curves = _curves(generators, export)
    for generator in generators:
        curve = curves.get(generator.name)
        if least(generator.varying("p_min_pu")) < 0:
            if curve:
                raise generator.fault("p_min_pu", "cannot be negative beside a piecewise cost")
            keys["ties"].append(_tie(generator, keys["prices"], most_mw) | export.placed(generator))
            continue
        is_switchable = export.parts.starts and generator.is_set("committable")
        unit = _limits(generator, most_mw, is_switchable=is_switchable)
        unit |= _ramps(generator, export.hours)
        if is_switchable:
            unit |= _starts(generator, export.hours, unit["min_mw"], unit["max_mw"])
        unit |= _piecewise(generator, curve, unit) if curve else _cost(generator, keys["prices"])
        keys["units"].append(unit | export.placed(generator))
    _say_what_differs(generators, export)
    return keys


def _curves(
    generators: Sequence[Component], export: Export
) -> dict[str, list[tuple[float, float]]]:
    curves = export.curves("generators", "p_pu", "marginal_cost")
    names = {plain_name(name) for g in generators[:1] for name in g.records.texts("name")}
    if generators and (unknown := set(curves) - names):
        path = export.folder.find("generators-marginal_cost-pw")
        raise InputError(f"{path}: its column {min(unknown)!r} names no generator")
    return curves


def _limits(unit: Component, most_mw: float, *, is_switchable: bool) -> Keys:
    """They are shares of `p_nom`. PyPSA knows no outage, so a maximum of 0 is only a limit.

    A unit must ramp down to it, or stop as at any other time.
    """
    if unit.size > MAX_MW and (is_switchable or most(unit.varying("p_min_pu"))):
        raise unit.fault("p_nom", "must be a real limit for a unit with a minimum or with starts")
    low = unit.limit_mw("p_min_pu", 0, most_mw)
    high = unit.limit_mw("p_max_pu", 1, most_mw)
    keys: Keys = {"name": unit.name, "min_mw": least(low), "max_mw": most(high)}
    if isinstance(high, list) or (is_switchable and high < least(low)):
        if least(high) == 0 and (is_switchable or _has_ramp(unit)):
            high = at_least(high, _NEXT_TO_NOTHING_MW)
        keys |= {"max_mw": max(most(high), unit.mw(1, most_mw)), "available_mw": high}
    if isinstance(low, list):
        if unit.is_set("committable"):
            raise unit.fault("p_min_pu", "a committable unit's minimum cannot change with time")
        keys["must_run_mw"] = low
    return keys


def _ramp_share(unit: Component, way: str) -> float | None:
    share = unit.given(f"ramp_limit_{way}")
    return None if share == math.inf or (share and unit.size > MAX_MW) else share


def _has_ramp(unit: Component, ways: Sequence[str] = ("up", "down")) -> bool:
    return any(_ramp_share(unit, way) is not None for way in ways)


def _ramps(unit: Component, hours: float) -> Keys:
    """They are for a snapshot. `p_init` counts only for them, and not for a unit that was off."""
    keys: Keys = {}
    for way in ("up", "down"):
        if (share := _ramp_share(unit, way)) is not None:
            keys[f"ramp_{way}_mw_per_h"] = unit.mw(share / hours, math.inf)
    initial_mw = unit.given("p_init")
    is_ramped = _has_ramp(unit, ("up", "down", "start_up", "shut_down"))
    was_off = unit.is_set("committable") and not _was_on(unit)
    return keys | {"initial_mw": initial_mw if is_ramped and not was_off else None}


def _was_on(unit: Component) -> bool:
    return bool(unit.number("up_time_before", 1)) and not unit.number("down_time_before")


def _starts(unit: Component, hours: float, min_mw: float, max_mw: float) -> Keys:
    """Times are counted in snapshots. A start or stop has no limit unless one is given."""
    down_hours = hours * unit.number("min_down_time")
    keys: Keys = {
        "switchable": True,
        "min_up_hours": hours * unit.number("min_up_time"),
        "min_down_hours": down_hours,
        "start_cost": unit.number("start_up_cost"),
        "stop_cost": unit.number("shut_down_cost"),
    }
    for key, way, event in (("start_mw", "up", "start_up"), ("stop_mw", "down", "shut_down")):
        share = unit.number(f"ramp_limit_{event}", 1 if _has_ramp(unit, [way]) else math.inf)
        keys[key] = max(unit.size, max_mw) if share == math.inf else unit.mw(share, math.inf)
        if keys[key] < min_mw:
            raise unit.fault(f"ramp_limit_{event}", "is below p_min_pu, so it could never do that")
    if _was_on(unit):
        return keys | {"initially_on_hours": hours * unit.number("up_time_before", 1)}
    off_hours = hours * unit.number("down_time_before")
    return keys | {"initially_off_hours": off_hours or max(down_hours, hours)}


def _stand_by_cost(unit: Component) -> float:
    return unit.number("stand_by_cost") if unit.is_set("committable") else 0.0


def _cost(unit: Component, prices: dict[str, Varying]) -> Keys:
    cost = {"quadratic": unit.number("marginal_cost_quadratic"), "constant": _stand_by_cost(unit)}
    if not isinstance(linear := unit.varying("marginal_cost"), list):
        return {"cost": cost | {"linear": linear}}
    if any(cost.values()):
        raise unit.fault(
            "marginal_cost", "cannot change with time beside a stand-by or square cost"
        )
    prices[unit.name] = linear
    return {"cost": {"linear": 1.0}, "fuel_price": unit.name}


def _piecewise(unit: Component, curve: _Curve, limits: Keys) -> Keys:
    """It takes the place of `marginal_cost`, and adds up from nothing at its first breakpoint."""
    if unit.number("marginal_cost_quadratic"):
        raise unit.fault("marginal_cost_quadratic", "cannot stand beside a piecewise cost")
    points = [[unit.mw(curve[0][0], math.inf), _stand_by_cost(unit)]]
    for (before, _), (share, marginal_cost) in pairwise(curve):
        cost = points[-1][1] + marginal_cost * unit.mw(share - before, math.inf)
        points.append([unit.mw(share, math.inf), cost])
    return {
        "min_mw": max(limits["min_mw"], points[0][0]),
        "max_mw": min(limits["max_mw"], points[-1][0]),
        "cost_points": points,
    }


def _tie(tie: Component, prices: dict[str, Varying], most_mw: float) -> Keys:
    """A generator that can also take power is how PyPSA trades with a market."""
    low = tie.limit_mw("p_min_pu", 0, most_mw)
    high = tie.limit_mw("p_max_pu", 1, most_mw)
    has_more = tie.is_set("committable") or tie.number("marginal_cost_quadratic") or _has_ramp(tie)
    if has_more or isinstance(low, list) or isinstance(high, list):
        raise tie.fault("p_min_pu", "is negative, which only a tie with steady limits can be")
    prices[tie.name] = tie.varying("marginal_cost")
    return {"name": tie.name, "price": tie.name, "max_import_mw": high, "max_export_mw": -low}


def _has_floor_at_switches(unit: Component) -> bool:
    """PyPSA's row for the ramp up holds in a stop too, where it asks for

        output before the stop >= ramp_limit_start_up - ramp_limit_up

    and its row for the ramp down likewise in a start.
    """
    floors = (
        unit.number(f"ramp_limit_{event}", 1) - unit.number(f"ramp_limit_{way}", 1)
        for way, event in (("up", "start_up"), ("down", "shut_down"))
    )
    return any(floor > least(unit.varying("p_min_pu")) + 1e-9 for floor in floors)


def _falls_under_minimum(unit: Component) -> bool:
    return least(unit.varying("p_max_pu", 1)) < least(unit.varying("p_min_pu"))


def _say_what_differs(generators: Sequence[Component], export: Export) -> None:
    say = export.folder.say
    committable = [unit for unit in generators if unit.is_set("committable")]
    if not export.parts.starts:
        say_list("Committable, but always on without --starts", [g.name for g in committable], say)
    else:
        say_list(
            "warning: these may start and stop at their minimum, while PyPSA asks for at least "
            "ramp_limit_shut_down less ramp_limit_down after a start, and ramp_limit_start_up less "
            "ramp_limit_up before a stop",
            [unit.name for unit in committable if _has_floor_at_switches(unit)],
            say,
        )
    always_on = [g for g in generators if not (export.parts.starts and g.is_set("committable"))]
    say_list(
        "warning: taken as out where p_max_pu is below p_min_pu",
        [unit.name for unit in always_on if _falls_under_minimum(unit)],
        say,
    )
