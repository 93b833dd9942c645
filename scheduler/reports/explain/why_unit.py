"""Why a unit gives what it does."""

import math

from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.reports.explain import running, sources
from scheduler.reports.explain.costs import Costs, Slope, delivered_share
from scheduler.reports.explain.evidence import Evidence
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

_ALIKE = 0.005  # of a price, which comes from curves that are taken in pieces


def reasons(seen: Evidence, keys: UnitKeys) -> tuple[float | None, list[str]]:
    """Its marginal cost; and what it is to do, followed by sentences."""
    costs, pin = Costs(seen, keys), sources.of_pin(seen)
    if seen.limit == "outage":
        return None, ["give 0 MW", sources.of_outage(seen), pin]
    if not seen.row.online:
        return None, ["be off", pin, *of_breach(seen), *running.why_off(seen, costs)]
    unit, share = costs.unit, delivered_share(seen)
    below, above = costs.slope(seen.mw, -1), costs.slope(seen.mw, 1)
    is_at_top = seen.mw >= unit.max_mw - NEAR_MW
    below = above if seen.mw <= unit.min_mw + NEAR_MW else below
    above = below if is_at_top else above
    held = of_own_limit(seen, unit) or (
        "" if pin else _without_a_limit(seen, costs, below.total / share, above.total / share)
    )
    return round(above.total, 4), [
        f"give {mw(seen.mw)}",
        pin,
        _against_the_price(seen, costs, (below, above), share),
        held,
        "" if pin else sources.of_pin_ahead(seen),
        *of_breach(seen),
        of_lines(seen),
        *running.why_on(seen, costs),
    ]


def _is_alike(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_ALIKE, abs_tol=0.005)


def _against_the_price(
    seen: Evidence, costs: Costs, slopes: tuple[Slope, Slope], share: float
) -> str:
    below, above = slopes
    fuels = [f"{name} at {figure(own)}" for name, own in costs.fuel_prices(seen.mw).items()]
    parts = [f"fuel {money(above.fuel)}{' with ' * bool(fuels)}{' and '.join(fuels)}"]
    others = {"upkeep": above.upkeep, "CO2": above.co2}
    parts += [f"{word} {money(own)}" for word, own in others.items() if own]
    text = f"Its marginal cost is {money(above.total)} a MWh"
    text += f" ({', '.join(parts)})" * bool(fuels or parts[1:])
    text += f", or {money(above.total / share)} after losses," * (share != 1)
    text += f" and {the_price(seen)}."
    if _is_alike(below.total, above.total):
        return text
    is_in_ripple = any(
        own.ripples and own.start_mw + NEAR_MW < seen.mw < own.end_mw - NEAR_MW
        for own in costs.unit.curves
    )
    where = "a valve point" if is_in_ripple else "a corner of its cost curve"
    return f"{text} It sits on {where}: a MWh less would save {money(below.total)}."


def _without_a_limit(seen: Evidence, costs: Costs, below: float, above: float) -> str:
    """`below` and `above` are its marginal costs after losses."""
    unit, price, run = costs.unit, seen.price, seen.rows.run
    if not (seen.commitment or seen.problem):
        return "Which limit holds it is not on record."
    if price is None:
        return "No limit of its own holds it."
    if below <= price <= above or _is_alike(below, price) or _is_alike(above, price):
        return "No limit of its own holds it: it is where its cost meets the price."
    room_mw = running.cap_mw(seen, unit.name, unit.max_mw) - seen.mw
    would_hold_less = not unit.prohibited_mw and room_mw <= unit.max_reserve_mw + NEAR_MW
    if above < price and is_reserve_tight(seen) and would_hold_less:
        return f"It is held back for reserve: {of_reserve(seen)}."
    behind_mw = seen.result.held_reserve_mw - (running.held_reserve_mw(seen, unit) or 0.0)
    if seen.fleet.reserve_covers_largest and above < price and seen.mw >= behind_mw - NEAR_MW:
        return "It is held back, since the others' reserve must cover it (reserve_covers_largest)."
    if run.kind == "fast" or run.method in set(Shortcut):
        more = "This run took no search, so a cheaper schedule may exist."
    elif any(own.ripples for each in seen.fleet.generators for own in each.curves):
        more = "With valve points in the fleet, the price is that of smoothed costs."
    else:
        more = "The records do not tell why its cost and the price differ."
    return f"No limit of its own holds it in this interval. {more}"
