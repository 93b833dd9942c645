"""What becomes of a case's lists, and of a run's keys, in a fleet: the database tells those."""

import math
from typing import Any

from scheduler.domain.cases.run_case import run_keys_in
from scheduler.domain.cases.run_keys import with_lines_out
from scheduler.domain.fleet.unit_keys import SERIES_KEYS
from scheduler.files.fleets.parts import Keys
from scheduler.files.hints import Say
from scheduler.files.text import listing


def drop_lists(keys: Keys, say: Say) -> None:
    """The keys are not yet checked, so what is not as it should be is left for that check."""
    for key in SERIES_KEYS:
        if count := _drop(keys.get("units"), key):
            say(
                f"Passed over {key} of {count} unit{'s' * (count > 1)}, since it is a list. "
                "`dispatchd availability import` stores limits that change with time."
            )
    if count := _drop(keys.get("storage"), "inflow_mw"):
        say(
            f"Passed over inflow_mw of {count} store{'s' * (count > 1)}, since it is a list. "
            "There is none until `dispatchd inflow import` stores it."
        )
    prices = keys.get("prices")
    if isinstance(prices, dict) and (means := _means(prices)):
        prices |= means
        shown = listing([f"{name} {mean:g}" for name, mean in means.items()], str)
        say(
            f"A price's list stands for its mean: {shown}. "
            "`dispatchd prices import` stores prices that change with time."
        )
    if isinstance(network := keys.get("network"), dict):
        _keep_bus_demand(_tables(network.get("buses")), say)


def drop_run_keys(keys: Keys, say: Say) -> None:
    """With them go the values that only a run's case may have."""
    if not (run_keys := run_keys_in(keys)):
        return
    if isinstance(keys.get("network"), dict):
        keys["network"] = with_lines_out(keys["network"], {})
        for bus in _tables(keys["network"].get("buses")):
            if isinstance(demand_mw := bus.get("demand_mw"), list):
                bus["demand_mw"] = [mw for mw in demand_mw if mw == mw]  # not nan
    for table, key in run_keys_in(keys):
        del table[key]
    for unit in _tables(keys.get("units")):
        if "initially_on_hours" in unit and unit.get("initial_mw") == 0:
            del unit["initial_mw"]
    for store in _tables(keys.get("storage")):
        levels = {key: store.get(key) for key in ("initial_mwh", "final_mwh")}
        store |= {key: 0.0 for key, mwh in levels.items() if isinstance(mwh, float) and mwh < 0}
    say(
        f"Passed over the keys of a run: {', '.join(dict.fromkeys(key for _, key in run_keys))}. "
        "Initial states, start notices and final levels are as that run had them; check those."
    )


def _tables(entries: Any) -> list[Keys]:
    return (
        [entry for entry in entries if isinstance(entry, dict)] if isinstance(entries, list) else []
    )


def _drop(members: Any, key: str) -> int:
    having = [member for member in _tables(members) if isinstance(member.get(key), list)]
    for member in having:
        del member[key]
    return len(having)


def _means(series: dict[Any, Any]) -> dict[Any, float]:
    return {
        name: math.fsum(values) / len(values)
        for name, values in series.items()
        if isinstance(values, list)
        and values
        and all(type(value) in (int, float) and abs(value) <= 1e12 for value in values)
    }


def _keep_bus_demand(buses: list[Keys], say: Say) -> None:
    """A bus keeps its mean: as its share if no other bus has one, or else as a steady demand."""
    if not (means := _means(dict(enumerate(bus.get("demand_mw") for bus in buses)))):
        return
    others_share = any(bus.get("demand_share") for bus in buses if "demand_mw" not in bus)
    key = "demand_mw" if others_share or sum(means.values()) <= 0 else "demand_share"
    for k, mean in means.items():
        del buses[k]["demand_mw"]
        buses[k][key] = mean
    fate = "takes its mean at all times" if key == "demand_mw" else "shares the demand by its mean"
    say(
        f"Passed over demand_mw of {len(means)} bus{'es' * (len(means) > 1)}, since it is a list. "
        f"Each {fate}, where `dispatchd forecast import --by-bus` has stored nothing."
    )
