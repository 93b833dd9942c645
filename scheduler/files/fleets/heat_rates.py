"""How much fuel a unit burns, from a heat rate, an efficiency or a curve, and what that costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scheduler.domain.errors import InputError
from scheduler.files.cells.headings import words
from scheduler.files.cells.quantities import MMBTU_PER_MWH
from scheduler.files.cells.records import Records
from scheduler.files.fleets.parts import Keys
from scheduler.files.hints import Say

_POINTS = range(10)
NAMES = {
    "heat_rate": "heat rate, average heat rate, full load heat rate, incremental heat rate, "
    "inc heat rate, ihr, fuel consumption, specific fuel consumption, sfc",
    "efficiency": "efficiency, thermal efficiency",
    "fuel_price": "fuel price, fuel cost",
    # As RTS-GMLC has them: the mean heat rate at the first output, then that of each step up.
    **{f"output_{n}": f"output pct {n}, output point {n}" for n in _POINTS},
    "heat_rate_0": "hr avg 0, heat rate avg 0",
    **{f"heat_rate_{n}": f"hr incr {n}, heat rate incr {n}" for n in _POINTS[1:]},
}
UNITS: dict[str, Sequence[str]] = {
    "heat_rate": ("MMBtu/MWh", "l/MWh", "t/MWh"),
    "efficiency": ("pu",),
    "fuel_price": ("$/MMBtu", "$/MWh", "$/l", "$/t"),
    **{f"output_{n}": ("pu",) for n in _POINTS},
    **{f"heat_rate_{n}": ("MMBtu/MWh",) for n in _POINTS},
}
_IN_BTU_PER_KWH = 100  # above this, a heat rate with no unit is not in MMBtu/MWh
_NEAR = 1e-3  # of its maximum: a curve that ends so near a unit's limit was rounded


@dataclass(frozen=True)
class Fuel:
    """What a unit burns in an hour: by the keys of `cost`, or at points."""

    price: float
    curve: Mapping[str, float]
    points: Sequence[tuple[float, float]] = ()
    is_heat: bool = True  # in MMBtu, and not in litres or tonnes

    def at(self, mw: float) -> float:
        if self.points:
            outputs, burnt = np.array(self.points).T
            return float(np.interp(mw, outputs, burnt))
        terms = enumerate(("constant", "linear", "quadratic"))
        return sum(self.curve.get(key, 0.0) * mw**power for power, key in terms)

    def keys(self, price: float, money: Mapping[str, float]) -> Keys:
        """Its cost at a price, with other costs added."""
        if self.points:
            fixed = money.get("constant", 0.0)
            return {
                "cost_points": [[mw, round(price * fuel + fixed, 9)] for mw, fuel in self.points]
            }
        both = dict.fromkeys([*self.curve, *money])
        return {"cost": {k: price * self.curve.get(k, 0.0) + money.get(k, 0.0) for k in both}}


def has_curves(records: Records) -> bool:
    return "heat_rate_0" in records


def is_heat(records: Records, key: str) -> bool:
    unit = records.unit(key)
    return unit is not None and "heat" in dict(unit.powers)


def settled(records: Records, say: Say) -> Records:
    """Check that the columns of fuel belong together, and give each its unit."""
    rates = [key for key in ("heat_rate_0", "heat_rate", "efficiency") if key in records]
    rates += [key for key in ("constant", "linear", "quadratic") if is_heat(records, key)]
    price = records.unit("fuel_price")
    is_for_output = (
        price and price.measures("$/MWh") and "cost" in words(records.heading("fuel_price"))
    )
    if is_for_output and not rates and "linear" not in records:
        return records.renamed("fuel_price", "linear")
    if "fuel_price" not in records:
        has_cost = "linear" in records or "cost_points" in records
        if rates and (is_heat(records, rates[-1]) or not has_cost):
            raise _doubt(records, rates[-1], "needs a column of fuel prices to give a cost")
        for key in rates:
            say(f"Passed over {records.heading(key)!r}: no fuel is priced, and the cost is given.")
        return records.without(rates)
    if not rates:
        cause = "needs a heat rate, an efficiency or a curve in MMBtu to give a cost"
        raise _doubt(records, "fuel_price", cause)
    if is_for_output:
        cause = "may be for a MWh of fuel or of output; for fuel, call it a fuel price"
        raise _doubt(records, "fuel_price", cause)
    return _with_units(records, say)


def _doubt(records: Records, key: str, cause: str) -> InputError:
    heading = records.heading(key)
    return InputError(
        f"{records.table.name}: {heading!r} {cause}; --map HEADING=KEY says what a column holds, "
        f"and --ignore '{heading}' passes it over"
    )


def _with_units(records: Records, say: Say) -> Records:
    """Where no unit is named, heat is in Btu, as the size of the rates shows."""
    units = dict(records.units)
    rates = [key for key in UNITS if key.startswith("heat_rate") and key in records]
    if bare := [key for key in rates if not units[key]]:
        if "btu" not in (units["fuel_price"] or "btu"):
            raise _doubt(records, bare[0], "must say its unit, as in (GJ/MWh) or (Btu/kWh)")
        most = max(records.number(k, key) or 0.0 for key in bare for k in range(len(records)))
        units |= dict.fromkeys(bare, "Btu/kWh" if most > _IN_BTU_PER_KWH else "MMBtu/MWh")
        say(f"Heat rates: in {units[bare[0]]}, as their size shows.")
    if not units["fuel_price"]:
        if "efficiency" in records and not rates:
            raise _doubt(records, "fuel_price", "must say its unit, as in ($/MWh) or ($/GJ)")
        others = [units[key] for key in (*rates, "linear") if is_heat(records, key)]
        if any("btu" not in text.lower() for text in (*others, *(units[key] for key in rates))):
            raise _doubt(records, "fuel_price", "must say its unit, as in ($/GJ) or ($/l)")
        units["fuel_price"] = "$/MMBtu"
        say("Fuel prices: taken to be for a MMBtu, as no unit is named.")
    return replace(records, units=units)


def fuel_of(records: Records, k: int, unit: Keys, heat: Mapping[str, float]) -> Fuel | None:
    """None if it burns nothing with a price. `heat` is the part of its curve in MMBtu."""
    if "fuel_price" not in records:
        return None
    points = _points(records, k, unit)
    curve = dict(heat)
    if len(points) == 1:
        mw, mmbtu_per_h = points.pop()
        curve["linear"] = mmbtu_per_h / mw
    amount = "heat"
    if not points and "linear" not in curve and (rate := _rate(records, k)):
        amount, curve["linear"] = rate
    burns = any(curve.values()) or any(fuel for _, fuel in points)
    price = records.needed(k, "fuel_price") if burns else records.number(k, "fuel_price")
    if price and not (points or curve.get("linear")):
        raise records.fault(k, "fuel_price", "is given, but not how much fuel the unit burns")
    if not price or (measure := records.unit("fuel_price")) is None:
        return None
    if measure.measures("$/MWh") and amount == "heat":
        price /= MMBTU_PER_MWH
    elif (amount, -1) not in measure.powers:
        raise records.fault(k, "fuel_price", "is for another measure of fuel than the unit burns")
    return Fuel(price, curve, points, amount == "heat")


def _rate(records: Records, k: int) -> tuple[str, float] | None:
    """What its fuel is measured by, and how much of it makes a MWh."""
    if (rate := records.number(k, "heat_rate")) and (unit := records.unit("heat_rate")):
        amount = next(name for name, power in unit.powers if power > 0)
        if rate < 0 or (amount == "heat" and not 1 <= rate <= _IN_BTU_PER_KWH):
            raise records.fault(
                k, "heat_rate", f"comes to {rate:g} a MWh; check the heading's unit"
            )
        return amount, rate
    if efficiency := records.number(k, "efficiency"):
        if not 0 < efficiency <= 1:
            raise records.fault(k, "efficiency", "must be from 0 to 1, or say (%) in its heading")
        return "heat", MMBTU_PER_MWH / efficiency
    return None


def _points(records: Records, k: int, unit: Keys) -> list[tuple[float, float]]:
    """The MMBtu an hour at each output of a curve of heat rates.

    fuel[n] = fuel[n - 1] + (mw[n] - mw[n - 1]) * heat_rate[n], starting from no fuel at 0 MW.
    """
    points: list[tuple[float, float]] = []
    if not records.number(k, "heat_rate_0") or records.number(k, "fuel_price") == 0:
        return points
    shares = [records.number(k, f"output_{n}") for n in _POINTS]
    whole_mw = records.needed(k, "max_mw")
    scale = 0.01 if max(share or 0.0 for share in shares) > 1 + _NEAR else 1.0
    for n, share in enumerate(shares):
        if share is None or (n and not share):
            if any(shares[n:]):
                raise records.fault(k, f"output_{n}", "is empty, though a later point is given")
            break
        mw = share * scale * whole_mw
        before_mw, before = points[-1] if points else (0.0, 0.0)
        limits = (unit.get("min_mw", 0.0), whole_mw)
        mw = next((end for end in limits if abs(end - mw) <= _NEAR * whole_mw), round(mw, 6))
        if mw > before_mw or not points:
            points.append((mw, before + (mw - before_mw) * records.needed(k, f"heat_rate_{n}")))
        elif mw < before_mw:
            raise records.fault(k, f"output_{n}", "is below the point before it")
    return points if points and points[-1][0] else []
