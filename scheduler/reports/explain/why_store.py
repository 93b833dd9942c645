"""Why a store charges, discharges or waits."""

from scheduler.domain.fleet.store_keys import StoreKeys
from scheduler.domain.records.runs import InitialLevel
from scheduler.planning.state.trajectory import Source
from scheduler.reports.explain import sources
from scheduler.reports.explain.evidence import Evidence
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

_ORIGINS: dict[str, str] = {
    Source.TELEMETRY: "by a reading in unit_telemetry",
    Source.INITIAL: "the fleet's initial_mwh",
}
_LIMITS = {
    "max_discharge": ("discharges as fast as it can", "max_discharge_mw"),
    "max_charge": ("charges as fast as it can", "max_charge_mw"),
    "empty": ("ends the interval empty", "min_mwh"),
    "full": ("ends the interval full", "max_mwh"),
}


def reasons(seen: Evidence, keys: StoreKeys) -> list[str]:
    """What it is to do, followed by sentences."""
    doing = f"{'discharge' if seen.mw > 0 else 'charge'} at {mw(abs(seen.mw))}"
    opening = [doing if abs(seen.mw) > NEAR_MW else "stay at 0 MW", sources.of_pin(seen)]
    if seen.limit == "outage":
        return [*opening, sources.of_outage(seen), _of_level(seen, keys)]
    return [
        *opening,
        _of_level(seen, keys),
        _against_the_price(seen, keys),
        _of_limit(seen, keys, is_pinned=bool(opening[1])),
        of_lines(seen),
        _ahead(seen, keys),
    ]


def _of_level(seen: Evidence, keys: StoreKeys) -> str:
    if seen.t:
        before = figure(seen.trajectory[seen.t - 1].stored_mwh or 0.0)
    else:
        origin = seen.rows.records(InitialLevel, unit=keys.name)[0]
        whence = _ORIGINS.get(origin.source, "as counted through its commitments")
        before = f"{figure(origin.stored_mwh)} ({whence})"
    return (
        f"Its level goes from {before} to {figure(seen.row.stored_mwh or 0.0)} MWh, "
        f"with limits of {figure(keys.min_mwh)} and {figure(keys.max_mwh)}."
    )


def _against_the_price(seen: Evidence, keys: StoreKeys) -> str:
    kept, price = keys.charge_efficiency * keys.discharge_efficiency, seen.price
    text = f"It costs {money(keys.cost_per_mwh)} a MWh to discharge, and {the_price(seen)}."
    if price is None or not keys.max_charge_mw:
        return text
    trip = f"With {kept:.0%} left after a round trip"
    if seen.mw > NEAR_MW:
        worth = (price - keys.cost_per_mwh) * kept
        return f"{text} {trip}, discharging pays if it can charge at under {money(worth)}."
    worth = price / kept + keys.cost_per_mwh
    return f"{text} {trip}, charging pays if it can discharge at over {money(worth)}."


def _of_limit(seen: Evidence, keys: StoreKeys, *, is_pinned: bool) -> str:
    if seen.limit in _LIMITS:
        words, key = _LIMITS[seen.limit]
        return f"It {words} ({sources.in_fleet_file(seen, key)})."
    if seen.limit == "available_maximum":
        return f"It is capped {sources.of_limit(seen, 'max_mw', abs(seen.mw))}."
    if is_pinned:
        return ""
    is_shared = is_reserve_tight(seen) and keys.max_reserve_mw != 0
    return "No limit of its own holds it" + f", but {of_reserve(seen)}" * is_shared + "."


def _ahead(seen: Evidence, keys: StoreKeys) -> str:
    """When the plan next turns it round, and where it must end."""
    way, said = (seen.mw > NEAR_MW) - (seen.mw < -NEAR_MW), []
    for t, row in enumerate(seen.trajectory[seen.t + 1 :], seen.t + 1):
        if abs(row.setpoint_mw) > NEAR_MW and row.setpoint_mw * way <= 0:
            verb = "discharges" if row.setpoint_mw > 0 else "charges"
            price = seen.power_prices[t]
            at_price = f", at a price of {money(price)}" * bool(price == price)
            said.append(f"It next {verb} at {seen.clock(row.interval_start)}{at_price}.")
            break
    last, final_mwh = seen.trajectory[-1], seen.posed("final_mwh")
    if final_mwh is not None and keys.min_mwh < final_mwh >= (last.stored_mwh or 0.0) - NEAR_MW:
        end = last.interval_start + seen.rows.run.interval
        said.append(f"It must end the horizon, at {seen.clock(end)}, with {figure(final_mwh)} MWh.")
    return " ".join(said)
