"""Why a unit gives what it does."""

import math

from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.reports.explain import running, sources
from scheduler.reports.explain.costs import Costs, Slope, delivered_share
from scheduler.reports.explain.facts import Facts
from scheduler.reports.explain.unit_limits import of_breach, of_own_limit
from scheduler.reports.explain.words import (
    NEAR_MW,
    figure,
    is_reserve_tight,
    money,
    mw,
    of_lines,
    of_reserve,
    the_price,
)
from solvers.problem.solution import Shortcut
from solvers.problem.units import Unit

_ALIKE = 0.005  # of a price, which comes from curves that are taken in pieces


def reasons(facts: Facts, keys: UnitKeys) -> tuple[float | None, list[str]]:
    """Its marginal cost; and what it is to do, followed by sentences."""
    costs = Costs(facts, keys)
    pin = sources.of_pin(facts)
    if facts.limit == "outage":
        return None, ["give 0 MW", sources.of_outage(facts), pin]
    if not facts.row.online:
        return None, ["be off", pin, *of_breach(facts), *running.why_off(facts, costs)]
    unit = costs.unit
    share = delivered_share(facts)
    below, above = costs.slope(facts.mw, -1), costs.slope(facts.mw, 1)
    below = above if facts.mw <= unit.min_mw + NEAR_MW else below
    above = below if facts.mw >= unit.max_mw - NEAR_MW else above
    held = of_own_limit(facts, unit)
    if not (held or pin):
        held = _without_a_limit(facts, unit, below.total / share, above.total / share)
    return round(above.total, 4), [
        f"give {mw(facts.mw)}",
        pin,
        _against_the_price(facts, costs, below, above, share),
        held,
        "" if pin else sources.of_pin_ahead(facts),
        *of_breach(facts),
        of_lines(facts),
        *running.why_on(facts, costs),
    ]


def _is_alike(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_ALIKE, abs_tol=0.005)


def _against_the_price(facts: Facts, costs: Costs, below: Slope, above: Slope, share: float) -> str:
    fuels = [f"{name} at {figure(price)}" for name, price in costs.fuel_prices(facts.mw).items()]
    parts = [f"fuel {money(above.fuel)}" + (f" with {' and '.join(fuels)}" if fuels else "")]
    others = {"upkeep": above.upkeep, "CO2": above.co2}
    parts += [f"{word} {money(cost)}" for word, cost in others.items() if cost]
    text = f"Its marginal cost is {money(above.total)} a MWh"
    if fuels or len(parts) > 1:
        text += f" ({', '.join(parts)})"
    if share != 1:
        text += f", or {money(above.total / share)} after losses,"
    text += f" and {the_price(facts)}."
    if _is_alike(below.total, above.total):
        return text
    is_in_ripple = any(
        curve.ripples and curve.start_mw + NEAR_MW < facts.mw < curve.end_mw - NEAR_MW
        for curve in costs.unit.curves
    )
    where = "a valve point" if is_in_ripple else "a corner of its cost curve"
    return f"{text} It sits on {where}: a MWh less would save {money(below.total)}."


def _without_a_limit(facts: Facts, unit: Unit, below: float, above: float) -> str:
    """`below` and `above` are its marginal costs after losses."""
    price = facts.price
    if not (facts.commitment or facts.problem):
        return "Which limit holds it is not on record."
    if price is None:
        return "No limit of its own holds it."
    if below <= price <= above or _is_alike(below, price) or _is_alike(above, price):
        return "No limit of its own holds it: it is where its cost meets the price."
    room_mw = running.cap_mw(facts, unit.name, unit.max_mw) - facts.mw
    would_hold_less = not unit.prohibited_mw and room_mw <= unit.max_reserve_mw + NEAR_MW
    if above < price and is_reserve_tight(facts) and would_hold_less:
        return f"It is held back for reserve: {of_reserve(facts)}."
    behind_mw = facts.result.held_reserve_mw - (running.held_reserve_mw(facts, unit) or 0.0)
    if facts.fleet.reserve_covers_largest and above < price and facts.mw >= behind_mw - NEAR_MW:
        return "It is held back, since the others' reserve must cover it (reserve_covers_largest)."
    if facts.rows.run.kind == "fast" or facts.rows.run.method in set(Shortcut):
        more = "This run took no search, so a cheaper schedule may exist."
    elif any(curve.ripples for generator in facts.fleet.generators for curve in generator.curves):
        more = "With valve points in the fleet, the price is that of smoothed costs."
    else:
        more = "The records do not tell why its cost and the price differ."
    return f"No limit of its own holds it in this interval. {more}"
