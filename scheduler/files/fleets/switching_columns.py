"""The columns of a table of units that are about starts and stops."""

from collections.abc import Sequence

from scheduler.files.cells.quantities import MMBTU_PER_MWH
from scheduler.files.cells.records import Records
from scheduler.files.fleets.parts import Keys
from scheduler.files.hints import Say
from scheduler.files.text import say_list

_STATES = ("hot", "warm", "cold")
_PLAIN_KEYS = {
    "min_up_hours": "min up, min up time, minimum up time, min run time, min on time, min on, mut",
    "min_down_hours": "min down, min down time, minimum down time, min off time, min off, mdt",
    "stop_cost": "stop cost, shutdown cost, shut down, shutdown costs, non fuel shutdown cost",
    "start_mw": "start, start limit, startup limit, startup ramp",
    "stop_mw": "stop, stop limit, shutdown limit, shutdown ramp",
    "start_notice_minutes": "start notice, notice, notice time, notification time",
    "initially_on_hours": "initially on, hours on",
    "initially_off_hours": "initially off, hours off",
    # As the papers give it: hours on, or hours off with a minus sign.
    "initial_status": "initial status, initial state, ini state, initial condition",
}
NAMES = {
    **_PLAIN_KEYS,
    "switchable": "switchable, committable",
    "start_cost": "start cost, startup cost, start up, start costs, startup costs, "
    "non fuel start cost, c start up",
    **{
        f"{s}_start_cost": f"{s} start cost, {s} startup cost, start cost {s}, startup cost {s}, "
        f"{s} cost"
        for s in _STATES
    },
    **{f"{s}_start_heat": f"start heat {s}, {s} start heat, {s} start fuel" for s in _STATES},
    **{f"{s}_after_hours": f"start time {s}, {s} after" for s in _STATES},
    "cold_start_hours": "cold start, cold start hrs, cold start hours, cold start time",
}
UNITS: dict[str, Sequence[str]] = {
    **{key: ("h",) for key in NAMES if key.endswith(("hours", "minutes", "status"))},
    **{key: ("$",) for key in NAMES if key.endswith("cost")},
    **{key: ("MMBtu",) for key in NAMES if key.endswith("heat")},
    **dict.fromkeys(("start_mw", "stop_mw"), ("MW", "MW/h", "%")),
}


def add_switching(units: list[Keys], records: Records, say: Say) -> None:
    """Without a column that tells, a unit is switchable if it has a minimum or a value here."""
    if "start_notice_minutes" in records and not records.unit("start_notice_minutes"):
        raise records.fault(
            0, "start_notice_minutes", "must say its unit, as in notice (min) or notice (h)"
        )
    if "cold_start_hours" in records:
        say("A start is cold after more than the minimum time off plus the cold start hours.")
    always_on = []
    for k, unit in enumerate(units):
        keys = _plain_keys(records, k, unit.get("max_mw"))
        if (cost := _start_cost(records, k, keys.get("min_down_hours", 0.0))) is not None:
            keys["start_cost"] = cost
        has_values = any(keys.values())
        is_switchable = unit.get("min_mw") or has_values
        if records.truth(k, "switchable") if "switchable" in records else is_switchable:
            unit |= {"switchable": True, **keys}
        elif has_values:
            always_on.append(unit["name"])
    say_list("Not switchable, so their values for starts are passed over", always_on, say)


def _plain_keys(records: Records, k: int, max_mw: float | None) -> Keys:
    keys: Keys = records.numbers(k, _PLAIN_KEYS, max_mw)
    if "start_notice_minutes" in keys:
        keys["start_notice_minutes"] = round(60 * keys["start_notice_minutes"], 9)
    if (hours := keys.pop("initial_status", None)) is not None:
        key = "initially_on_hours" if hours > 0 else "initially_off_hours"
        if hours == 0 or key in keys:
            cause = "must be the hours on, or minus the hours off, once"
            raise records.fault(k, "initial_status", cause)
        keys[key] = abs(hours)
    return keys


def _start_cost(records: Records, k: int, down_hours: float) -> float | list[list[float]] | None:
    """One amount; hours off and cost, as in `8:4500; 14:9000`; or costs hot, warm and cold."""
    costs = {s: paid for s in _STATES if (paid := _cost_when(records, k, s)) is not None}
    if ":" in records.text(k, "start_cost") and not costs:
        pairs = records.pairs(k, "start_cost") or []
        return [[hours, records.converted(k, "start_cost", cost)] for hours, cost in pairs]
    plain = records.number(k, "start_cost")
    if plain and any(records.number(k, f"{state}_start_cost") for state in _STATES):
        raise records.fault(
            k, "start_cost", "is given beside a cost when hot or cold; --ignore one"
        )
    if len(set(costs.values())) <= 1:
        return (plain or 0.0) + max(costs.values()) if costs else plain
    steps = {}
    for n, (state, cost) in enumerate(costs.items()):
        if state == "cold" and "cold_start_hours" in records:
            hours = down_hours + records.needed(k, "cold_start_hours") + 1
        elif f"{state}_after_hours" in records:
            hours = records.needed(k, f"{state}_after_hours")
        elif n:
            cause = f"needs the hours off after which a start is {state}, as {state}_after_hours"
            raise records.table.fault(k, f"its start cost {cause}")
        else:
            hours = 0.0
        steps[max(hours, down_hours)] = (plain or 0.0) + cost  # the colder of two at one time
    return [[hours, cost] for hours, cost in steps.items()]


def _cost_when(records: Records, k: int, state: str) -> float | None:
    """The fuel for a start is paid at the table's price."""
    money = records.number(k, f"{state}_start_cost")
    heat = records.number(k, f"{state}_start_heat")
    if not heat:
        return heat if money is None else money
    unit = records.unit("fuel_price")
    price = records.needed(k, "fuel_price")
    if unit and not unit.measures("$/MMBtu"):
        if not unit.measures("$/MWh"):
            raise records.fault(k, f"{state}_start_heat", "needs a price for heat")
        price /= MMBTU_PER_MWH
    return round((money or 0.0) + heat * price, 6)
