"""What the fleet file says of a member, as the rows of a table."""

from scheduler.domain.fleet.fleet import Member

# By key: its heading and measure. Cost curves and other lists are left to `fleet show`.
_FACTS = {
    "min_mw": ("Minimum", "MW"),
    "max_mw": ("Maximum", "MW"),
    "ramp_up_mw_per_h": ("Ramp up", "MW/h"),
    "ramp_down_mw_per_h": ("Ramp down", "MW/h"),
    "max_charge_mw": ("Charges at most", "MW"),
    "max_discharge_mw": ("Discharges at most", "MW"),
    "min_mwh": ("Holds at least", "MWh"),
    "max_mwh": ("Holds at most", "MWh"),
    "charge_efficiency": ("Charging efficiency", ""),
    "discharge_efficiency": ("Discharging efficiency", ""),
    "max_import_mw": ("Imports at most", "MW"),
    "max_export_mw": ("Exports at most", "MW"),
    "price": ("Trades at", ""),
    "export_price": ("Exports at", ""),
    "max_reserve_mw": ("Reserve at most", "MW"),
    "fuel_price": ("Fuel", ""),
    "cost_per_mwh": ("Upkeep", "a MWh"),
    "co2_t_per_mwh": ("CO2", "t/MWh"),
    "min_up_hours": ("On for at least", "h"),
    "min_down_hours": ("Off for at least", "h"),
    "start_notice_minutes": ("Notice to start", "min"),
    "start_cost": ("A start costs", ""),
    "stop_cost": ("A stop costs", ""),
}


def facts_of(member: Member) -> list[tuple[str, str]]:
    given = member.model_dump(exclude_defaults=True)
    if isinstance(steps := given.get("start_cost"), list):
        given["start_cost"] = " to ".join(dict.fromkeys(_text(steps[k][1]) for k in (0, -1)))
    zones = [f"{_text(low)} to {_text(high)} MW" for low, high in given.get("prohibited_mw", [])]
    return [
        (heading, f"{_text(given[key])} {measure}".strip())
        for key, (heading, measure) in _FACTS.items()
        if key in given
    ] + [("Prohibited", zone) for zone in zones]


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{round(value, 3):,.12g}"
