"""Larger and less regular problems, made from the ten-unit fleet."""

from typing import Any

import numpy as np

from scheduler.domain.fleet.fleet import Case
from scheduler.files.cases import read_case


def variant(
    units: int, hours: int = 24, minutes: int = 60, *, zones: bool = False, seed: int = 0
) -> Case:
    """Each unit is one of the ten, with its costs and each ramp limit drawn afresh."""
    base, rng = read_case("day-10"), np.random.default_rng(seed)
    fleet: list[dict[str, Any]] = []
    for number in range(units):
        keys = base.units[number % 10].model_dump(exclude_defaults=True) | {"name": f"G{number}"}
        keys["cost"] = {key: value * rng.uniform(0.9, 1.1) for key, value in keys["cost"].items()}
        for key in ("ramp_up_mw_per_h", "ramp_down_mw_per_h"):
            keys[key] *= rng.uniform(0.9, 1.4)
        width = keys["max_mw"] - keys["min_mw"]
        if zones and width and rng.random() < 0.4:
            start = keys["min_mw"] + width * rng.uniform(0.1, 0.8)
            keys["prohibited_mw"] = [[start, start + width * rng.uniform(0.03, 0.1)]]
        fleet.append(keys)
    clock = np.arange(hours * 60 // minutes) * minutes / 60
    shape = np.interp(clock, np.arange(24), base.demand_mw, period=24)
    demand = shape * units / 10 * (1 - 0.04 * np.sin(clock / 5 + seed) ** 2)
    return Case.model_validate(
        {"units": fleet, "demand_mw": demand.tolist(), "interval_minutes": minutes}
    )


def copies(count: int, minutes: int = 60) -> Case:
    """The ten-unit fleet and its day, so many times over."""
    base = read_case("day-10")
    fleet = [
        unit.model_dump(exclude_defaults=True) | {"name": f"{unit.name}-{copy}"}
        for copy in range(count)
        for unit in base.units
    ]
    demand = count * np.interp(np.arange(0, 24, minutes / 60), np.arange(24), base.demand_mw)
    return Case.model_validate(
        {"units": fleet, "demand_mw": demand.tolist(), "interval_minutes": minutes}
    )
