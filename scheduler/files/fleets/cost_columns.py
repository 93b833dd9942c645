"""The columns of a table of units that make up what running costs: money, or fuel and its price."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from scheduler.domain.errors import InputError
from scheduler.files.cells.headings import folded, squashed
from scheduler.files.cells.numbers import is_missing
from scheduler.files.cells.records import Records
from scheduler.files.fleets import heat_rates
from scheduler.files.fleets.heat_rates import Fuel
from scheduler.files.fleets.parts import Keys
from scheduler.files.hints import Say
from scheduler.files.text import say_list

NAMES = {
    "constant": "constant, cost constant, constant cost, no load, no load cost, no load heat",
    "linear": "linear, cost linear, linear cost, marginal cost, variable cost, "
    "var cost, c var, incremental cost, srmc",
    "quadratic": "quadratic, cost quadratic, quadratic cost",
    "valve_amplitude": "valve amplitude, cost valve amplitude, valve amplitude cost",
    "valve_frequency": "valve frequency, cost valve frequency, valve frequency cost",
    "cost_points": "cost points",
    "cost_per_mwh": "cost per mwh, vom, variable om, var om, vom cost, variable om cost, upkeep",
    "co2_t_per_mwh": "co2 t per mwh",
    "fuel": "fuel, fuel type",
    **heat_rates.NAMES,
}
UNITS: dict[str, Sequence[str]] = {
    "constant": ("$/h", "MMBtu/h", "$"),
    "linear": ("$/MWh", "MMBtu/MWh", "$/MW", "per MWh", "$"),
    "quadratic": ("$/MW2h", "MMBtu/MW2h", "$/MW2", "$/MWh2", "$"),
    "valve_amplitude": ("$/h", "$"),
    "valve_frequency": ("rad/MW", "rad"),
    "cost_points": ("$/h", "MW", "$"),
    "cost_per_mwh": ("$/MWh", "per MWh", "$"),
    "co2_t_per_mwh": ("t/MWh", "t/MMBtu"),
    **heat_rates.UNITS,
}
# Papers letter their coefficients in both orders, so only a unit tells which is which.
_LETTERS = r"(?:cost|coef+(?:icient)?)?(?:[abc\u03b1-\u03b3]i?|[ac][0-2]|alpha|beta|gamma)"
BY_UNIT: list[tuple[str, str, Sequence[str]]] = [
    ("constant", _LETTERS, ("$/h", "MMBtu/h", "$")),
    ("linear", _LETTERS, ("$/MWh", "MMBtu/MWh", "$/MW")),
    ("quadratic", _LETTERS, ("$/MW2h", "MMBtu/MW2h", "$/MW2", "$/MWh2")),
    ("valve_amplitude", "[de]i?", ("$/h", "$")),
    ("valve_frequency", "[ef]i?", ("rad/MW",)),
    ("fuel_price", "fuel", ("$/MMBtu", "$/l", "$/t")),
    ("co2_t_per_mwh", "(emissions?)?co2(emissions?|rate|intensity)*", ("t/MWh", "t/MMBtu")),
    ("constant", "fixedcost", ("$/h",)),
    ("linear", "cost", ("$/MWh",)),
]
_CURVE = ("constant", "linear", "quadratic")
_VALVE = ("valve_amplitude", "valve_frequency")


def advice(headings: Sequence[str]) -> str | None:
    letters = [heading for heading in headings if re.fullmatch(_LETTERS, squashed(heading))]
    if letters:
        return (
            "papers put the constant or the quadratic first, so give units in the headings, as in "
            f"a ($/h), b ($/MWh) and c ($/MW2h), or say as in --map '{letters[0]}=constant' "
            "which is constant, linear and quadratic"
        )
    if all(re.fullmatch("[def]i?", squashed(heading)) for heading in headings):
        return (
            f"for valve points, say --map '{headings[0]}=valve_amplitude' and "
            f"--map '{headings[-1]}=valve_frequency'; --ignore passes a column over"
        )
    return None


class _Cost(NamedTuple):
    money: dict[str, float]  # the keys of `cost`
    points: list[list[float]] | None
    fuel: Fuel | None


def add_costs(units: list[Keys], records: Records, say: Say) -> dict[str, float]:
    """Return the prices of the fuels that have one of their own, which can then be imported."""
    costs = [_cost(records, k, unit) for k, unit in enumerate(units)]
    fuels = [folded(text) for text in records.texts("fuel")]
    prices = _shared_prices(fuels, costs)
    for k, (unit, cost, name) in enumerate(zip(units, costs, fuels, strict=True)):
        upkeep = records.number(k, "cost_per_mwh")
        if cost.fuel and name in prices:
            unit |= {"fuel_price": name, **cost.fuel.keys(1.0, {})}
        elif cost.fuel:
            unit |= cost.fuel.keys(cost.fuel.price, cost.money)
        elif cost.money or cost.points:
            unit |= {"cost": cost.money} if cost.money else {}
            unit |= {"cost_points": cost.points} if cost.points else {}
        elif upkeep is not None or records.number(k, "fuel_price") == 0:
            unit["cost"] = {}
        unit |= {"cost_per_mwh": upkeep} if upkeep else {}
        if co2 := _co2(records, k, cost.fuel, unit):
            unit["co2_t_per_mwh"] = co2
    listed = [f"{name} {price:g}" for name, price in prices.items()]
    say_list("Fuel prices, which `prices import` can change", listed, say)
    pairs = zip(units, costs, strict=True)
    free = [u["name"] for u, c in pairs if not (c.fuel or c.points or {*c.money} & {*_CURVE[1:]})]
    if "linear" in records or "fuel_price" in records:
        say_list("With no cost of fuel, so used up to their availability", free, say)
    return prices


def _cost(records: Records, k: int, unit: Keys) -> _Cost:
    given = records.numbers(k, (*_CURVE, *_VALVE))
    in_heat = [key for key in _CURVE if key in given and heat_rates.is_heat(records, key)]
    fuel = heat_rates.fuel_of(records, k, unit, {key: given.pop(key) for key in in_heat})
    points = records.pairs(k, "cost_points")
    if points and (measure := records.unit("cost_points")) and measure.size != 1:
        raise InputError(f"{records.table.name}: cost_points must be in MW and money for an hour")
    if fuel and (given.get("linear") or points):
        key = "cost_points" if points else "linear"
        raise records.fault(
            k,
            key,
            "may or may not include the fuel that is priced beside it; leave one of them out with "
            f"--ignore, or say --map '{records.heading(key)}=cost_per_mwh' if it is only upkeep",
        )
    if fuel and fuel.points and {*given} - {"constant", "linear"}:
        raise records.table.fault(k, "has both a curve of heat rates and a curve of costs")
    text = records.text(k, "linear")
    if is_missing(text) and text[-1:].isalpha() and not (fuel or points):
        raise records.fault(k, "linear", f"{text!r} is not a number; write 0 if it costs nothing")
    return _Cost(given, points, fuel)


def _shared_prices(fuels: Sequence[str], costs: Sequence[_Cost]) -> dict[str, float]:
    """A curve is all fuel or all money, so a unit that has both keeps its fuel's price fixed."""
    quoted = defaultdict[str, set[float]](set)
    for name, cost in zip(fuels, costs, strict=True):
        if cost.fuel and not is_missing(name) and name != "co2":
            quoted[name].add(math.inf if any(cost.money.values()) else cost.fuel.price)
    return {
        name: price for name, (price, *others) in quoted.items() if not others and price != math.inf
    }


def _co2(records: Records, k: int, fuel: Fuel | None, unit: Keys) -> float | None:
    """A rate for the fuel becomes one for the output, at full load."""
    rate = records.number(k, "co2_t_per_mwh")
    measure = records.unit("co2_t_per_mwh")
    if not rate or measure is None or measure.measures("t/MWh"):
        return rate
    if fuel is None or not fuel.is_heat or not unit.get("max_mw"):
        raise records.fault(
            k, "co2_t_per_mwh", "is for the fuel, so needs a heat rate and its price"
        )
    return round(rate * fuel.at(unit["max_mw"]) / float(unit["max_mw"]), 6)
