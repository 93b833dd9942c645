"""Why a tie buys or sells."""

from scheduler.domain.fleet.tie_keys import TieKeys
from scheduler.reports.explain import sources
from scheduler.reports.explain.facts import Facts
from scheduler.reports.explain.words import NEAR_MW, money, mw, of_lines, the_price


def reasons(facts: Facts, keys: TieKeys) -> tuple[float | None, list[str]]:
    """Its marginal cost; and what it is to do, followed by sentences."""
    doing = f"{'import' if facts.mw > 0 else 'export'} {mw(abs(facts.mw))}"
    opening = [doing if abs(facts.mw) > NEAR_MW else "stay at 0 MW", sources.of_pin(facts)]
    if facts.limit == "outage":
        return None, [*opening, sources.of_outage(facts)]
    tie = keys.tie()
    buying, selling = (float(facts.named_price(n)[facts.t]) for n in (tie.price, tie.export_price))
    market = (
        f"It buys and sells at {money(buying)} a MWh ({tie.price})"
        if tie.price == tie.export_price
        else f"It buys at {money(buying)} a MWh ({tie.price}) "
        f"and sells at {money(selling)} ({tie.export_price})"
    )
    if facts.limit in ("max_import", "max_export"):
        held = f"It is at its limit ({sources.in_fleet_file(facts, f'{facts.limit}_mw')})."
    elif facts.limit == "available_maximum":
        held = f"It is capped {sources.of_limit(facts, 'max_mw', abs(facts.mw))}."
    else:
        held = "" if opening[1] else "No limit of its own holds it."
    sentences = [f"{market}, and here {the_price(facts)}.", held, of_lines(facts)]
    return selling if facts.mw < -NEAR_MW else buying, [*opening, *sentences]
