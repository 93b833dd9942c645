"""Why a tie buys or sells."""

from scheduler.domain.fleet.tie_keys import TieKeys
from scheduler.reports.explain import sources
from scheduler.reports.explain.evidence import Evidence
from scheduler.reports.explain.words import NEAR_MW, money, mw, of_lines, the_price


def reasons(seen: Evidence, keys: TieKeys) -> tuple[float | None, list[str]]:
    """Its marginal cost; and what it is to do, followed by sentences."""
    doing = f"{'import' if seen.mw > 0 else 'export'} {mw(abs(seen.mw))}"
    opening = [doing if abs(seen.mw) > NEAR_MW else "stay at 0 MW", sources.of_pin(seen)]
    if seen.limit == "outage":
        return None, [*opening, sources.of_outage(seen)]
    tie = keys.tie()
    buying, selling = (float(seen.named_price(n)[seen.t]) for n in (tie.price, tie.export_price))
    market = (
        f"It buys and sells at {money(buying)} a MWh ({tie.price})"
        if tie.price == tie.export_price
        else f"It buys at {money(buying)} a MWh ({tie.price}) "
        f"and sells at {money(selling)} ({tie.export_price})"
    )
    if seen.limit in ("max_import", "max_export"):
        held = f"It is at its limit ({sources.in_fleet_file(seen, f'{seen.limit}_mw')})."
    elif seen.limit == "available_maximum":
        held = f"It is capped {sources.of_limit(seen, 'max_mw', abs(seen.mw))}."
    else:
        held = "" if opening[1] else "No limit of its own holds it."
    sentences = [f"{market}, and here {the_price(seen)}.", held, of_lines(seen)]
    return selling if seen.mw < -NEAR_MW else buying, [*opening, *sentences]
