"""Phrases that members of every kind share."""

from scheduler.domain.records.inputs import LINE_PREFIX
from scheduler.reports.explain.facts import Facts
from scheduler.reports.wording import amount, rounded

NEAR_MW = 1e-4  # a limit this near is touched


def figure(value: float) -> str:
    """402.5, 30 or 0.042."""
    return amount(value, 2).rstrip("0").rstrip(".") if abs(value) >= 1 else rounded(round(value, 6))


def mw(value: float) -> str:
    return f"{figure(value)} MW"


def money(value: float) -> str:
    return amount(value, 2)


def the_price(facts: Facts) -> str:
    """A clause."""
    result = facts.result
    bus = f" at bus {facts.keys.bus}" if facts.fleet.network else ""
    if facts.price is not None:
        return f"the price{bus} is {money(facts.price)}"
    if result.shortfall_mw:
        return f"there is no price{bus}, since demand is {mw(result.shortfall_mw)} short"
    if result.surplus_mw:
        return f"there is no price{bus}, since there is a surplus of {mw(result.surplus_mw)}"
    return f"no price{bus} is on record"


def of_lines(facts: Facts) -> str:
    """The line that most sways the member's price, if that is on record; else the dearest."""
    if not (facts.fleet.network and facts.binding_lines):
        return ""
    named = [flow for flow in facts.binding_lines if facts.limit == LINE_PREFIX + flow.line]
    flow = (named or facts.binding_lines)[0]
    is_full = flow.max_mw is not None and abs(flow.flow_mw) >= flow.max_mw - NEAR_MW
    state = (
        f"is at its limit of {mw(abs(flow.flow_mw))}"
        if is_full
        else f"is held to {mw(abs(flow.flow_mw))} against the loss of another line"
    )
    role = "sways its price the most" if named else "binds the most"
    whole = facts.result.price
    beside = "" if whole is None else f"; for the system as a whole the price is {money(whole)}"
    return f"Line {flow.line} {state}, and {role}{beside}."


def is_reserve_tight(facts: Facts) -> bool:
    return NEAR_MW < facts.result.reserve_mw >= facts.result.held_reserve_mw - NEAR_MW


def of_reserve(facts: Facts) -> str:
    """A clause, for where the reserve is tight."""
    held_mw = facts.result.held_reserve_mw
    asked_mw = facts.result.reserve_mw
    share = "just" if held_mw >= asked_mw - NEAR_MW else f"only {mw(held_mw)} of"
    return f"the fleet holds {share} the {mw(asked_mw)} of reserve that is asked for"
