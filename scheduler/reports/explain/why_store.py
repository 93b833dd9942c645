"""Why a store charges, discharges or waits."""

import math

from scheduler.domain.fleet.store_keys import StoreKeys
from scheduler.domain.records.runs import InitialLevel
from scheduler.planning.state.trajectory import Source
from scheduler.reports.explain import sources
from scheduler.reports.explain.facts import Facts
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

_LEVEL_SOURCES: dict[str, str] = {
    Source.TELEMETRY: "by a reading in unit_telemetry",
    Source.INITIAL: "the fleet's initial_mwh",
}
_LIMITS = {
    "max_discharge": ("discharges as fast as it can", "max_discharge_mw"),
    "max_charge": ("charges as fast as it can", "max_charge_mw"),
    "empty": ("ends the interval empty", "min_mwh"),
    "full": ("ends the interval full", "max_mwh"),
}


def reasons(facts: Facts, keys: StoreKeys) -> list[str]:
    """What it is to do, followed by sentences."""
    doing = f"{'discharge' if facts.mw > 0 else 'charge'} at {mw(abs(facts.mw))}"
    opening = [doing if abs(facts.mw) > NEAR_MW else "stay at 0 MW", sources.of_pin(facts)]
    if facts.limit == "outage":
        return [*opening, sources.of_outage(facts), _of_level(facts, keys)]
    return [
        *opening,
        _of_level(facts, keys),
        _against_the_price(facts, keys),
        _of_limit(facts, keys, is_pinned=bool(opening[1])),
        of_lines(facts),
        _ahead(facts, keys),
    ]


def _of_level(facts: Facts, keys: StoreKeys) -> str:
    if facts.t:
        before = figure(facts.trajectory[facts.t - 1].stored_mwh or 0.0)
    else:
        initial = facts.rows.records(InitialLevel, unit=keys.name)[0]
        whence = _LEVEL_SOURCES.get(initial.source, "as counted through its commitments")
        before = f"{figure(initial.stored_mwh)} ({whence})"
    return (
        f"Its level goes from {before} to {figure(facts.row.stored_mwh or 0.0)} MWh, "
        f"with limits of {figure(keys.min_mwh)} and {figure(keys.max_mwh)}."
    )


def _against_the_price(facts: Facts, keys: StoreKeys) -> str:
    kept = keys.charge_efficiency * keys.discharge_efficiency
    text = f"It costs {money(keys.cost_per_mwh)} a MWh to discharge, and {the_price(facts)}."
    if facts.price is None or not keys.max_charge_mw:
        return text
    trip = f"With {kept:.0%} left after a round trip"
    if facts.mw > NEAR_MW:
        worth = (facts.price - keys.cost_per_mwh) * kept
        return f"{text} {trip}, discharging pays if it can charge at under {money(worth)}."
    worth = facts.price / kept + keys.cost_per_mwh
    return f"{text} {trip}, charging pays if it can discharge at over {money(worth)}."


def _of_limit(facts: Facts, keys: StoreKeys, *, is_pinned: bool) -> str:
    if facts.limit in _LIMITS:
        words, key = _LIMITS[facts.limit]
        return f"It {words} ({sources.in_fleet_file(facts, key)})."
    if facts.limit == "available_maximum":
        return f"It is capped {sources.of_limit(facts, 'max_mw', abs(facts.mw))}."
    if is_pinned:
        return ""
    if is_reserve_tight(facts) and keys.max_reserve_mw != 0:
        return f"No limit of its own holds it, but {of_reserve(facts)}."
    return "No limit of its own holds it."


def _ahead(facts: Facts, keys: StoreKeys) -> str:
    """When the plan next turns it round, and where it must end."""
    way = (facts.mw > NEAR_MW) - (facts.mw < -NEAR_MW)
    sentences = []
    for t, row in enumerate(facts.trajectory[facts.t + 1 :], facts.t + 1):
        if abs(row.setpoint_mw) > NEAR_MW and row.setpoint_mw * way <= 0:
            verb = "discharges" if row.setpoint_mw > 0 else "charges"
            price = facts.power_prices[t]
            at_price = "" if math.isnan(price) else f", at a price of {money(price)}"
            sentences.append(f"It next {verb} at {facts.clock(row.interval_start)}{at_price}.")
            break
    last = facts.trajectory[-1]
    final_mwh = facts.posed("final_mwh")
    if final_mwh is not None and keys.min_mwh < final_mwh >= (last.stored_mwh or 0.0) - NEAR_MW:
        end = facts.clock(last.interval_start + facts.rows.run.interval)
        sentences.append(f"It must end the horizon, at {end}, with {figure(final_mwh)} MWh.")
    return " ".join(sentences)
