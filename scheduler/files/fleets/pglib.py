"""Reading a PGLib-UC case, in the JSON in which that library publishes it."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

from scheduler.domain.errors import InputError
from scheduler.files.fleets.curves import lower_hull
from scheduler.files.fleets.parts import Keys
from scheduler.files.hints import Say
from scheduler.files.text import read_json, say_list
from solvers.problem.verdict import TOLERANCE_MW


class _Strict(BaseModel):
    """A key that is not known may be a limit, so it is refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Start(_Strict):
    lag: float
    cost: float


class _Point(_Strict):
    mw: float
    cost: float


class _Thermal(_Strict):
    name: str | None = None
    must_run: Literal[0, 1]
    power_output_minimum: float
    power_output_maximum: float
    power_output_t0: float
    ramp_up_limit: float
    ramp_down_limit: float
    ramp_startup_limit: float
    ramp_shutdown_limit: float
    time_up_minimum: float
    time_down_minimum: float
    time_up_t0: float
    time_down_t0: float
    unit_on_t0: Literal[0, 1]
    startup: list[_Start]
    piecewise_production: list[_Point]

    @property
    def _is_always_on(self) -> bool:
        return bool(self.must_run and self.unit_on_t0)

    @model_validator(mode="after")
    def _can_start_and_stop(self) -> Self:
        for key in () if self._is_always_on else ("ramp_startup_limit", "ramp_shutdown_limit"):
            if (mw := getattr(self, key)) < self.power_output_minimum:
                raise ValueError(f"{key} ({mw:g}) is below power_output_minimum")
        return self

    @property
    def has_odd_starts(self) -> bool:
        """The library's model then picks the cost of a start by more than the hours off."""
        if self._is_always_on or len(self.startup) < 2:
            return False
        falls = any(hot.cost > cold.cost for hot, cold in pairwise(self.startup))
        return falls or self.startup[0].lag > max(self.time_down_minimum, 1)

    @property
    def has_odd_points(self) -> bool:
        """The library's model takes the first point for the minimum, whatever its MW."""
        low = self.power_output_minimum
        return any(not math.isclose(point.mw, low) for point in self.piecewise_production[:1])

    def unit_keys(self) -> Keys:
        """The library's ramps are on output above the minimum, so they bind starts and stops.

        Its ramp down binds only output, and its shutdown limit binds output and reserve together.
        Its model may mix any points of a cost curve.
        """
        low, high = self.power_output_minimum, self.power_output_maximum
        points = [[point.mw, point.cost] for point in self.piecewise_production]
        for end, mw in ((0, low), (-1, high)) if points else ():
            if math.isclose(points[end][0], mw, rel_tol=1e-9):  # as written, they may round apart
                points[end][0] = mw
        keys: Keys = {
            "min_mw": low,
            "max_mw": high,
            "ramp_up_mw_per_h": self.ramp_up_limit,
            "ramp_down_mw_per_h": self.ramp_down_limit,
            "cost_points": lower_hull(points),
            **({"initial_mw": self.power_output_t0} if self.unit_on_t0 else {}),
        }
        if self._is_always_on:
            return keys
        if self.must_run:
            keys["must_run_mw"] = max(low, TOLERANCE_MW)
        if self.startup:
            keys["start_cost"] = [[start.lag, start.cost] for start in self.startup]
        if self.unit_on_t0:
            initially = {"initially_on_hours": self.time_up_t0}
        else:
            initially = {"initially_off_hours": self.time_down_t0}
        stop_mw = min(self.ramp_shutdown_limit, low + self.ramp_down_limit)
        if stop_mw < (ceiling_mw := min(self.ramp_shutdown_limit, high)):
            keys["stop_with_reserve_mw"] = ceiling_mw
        return keys | {
            "switchable": True,
            "min_up_hours": self.time_up_minimum,
            "min_down_hours": self.time_down_minimum,
            "start_mw": min(self.ramp_startup_limit, low + self.ramp_up_limit),
            "stop_mw": stop_mw,
            **initially,
        }


class _Renewable(_Strict):
    name: str | None = None
    power_output_minimum: list[float]
    power_output_maximum: list[float]

    def unit_keys(self) -> Keys:
        least = {"must_run_mw": self.power_output_minimum} if any(self.power_output_minimum) else {}
        return {
            "min_mw": 0.0,
            "max_mw": max(self.power_output_maximum, default=0.0),
            "max_reserve_mw": 0.0,
            "cost": {"linear": 0.0},
            "available_mw": self.power_output_maximum,
            **least,
        }


class _Case(_Strict):
    time_periods: int
    demand: list[float]
    reserves: list[float]
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = {}


def read_pglib(path: Path, say: Say) -> Keys:
    """The keys of a case file. Its periods are hours."""
    case = read_json(path, _Case)
    if len(case.demand) != case.time_periods:
        raise InputError(
            f"{path}: demand has {len(case.demand)} values for {case.time_periods} time_periods"
        )
    _say_what_differs(case.thermal_generators, say)
    members: list[tuple[str, _Thermal | _Renewable]] = [
        *case.thermal_generators.items(),
        *case.renewable_generators.items(),
    ]
    return {
        "demand_mw": case.demand,
        "reserve_mw": case.reserves,
        "reserve_within_ramp": True,
        "units": [{"name": name, **member.unit_keys()} for name, member in members],
    }


def _say_what_differs(units: dict[str, _Thermal], say: Say) -> None:
    say_list(
        "warning: a start costs what its hours off say, though PGLib-UC's model needs the startup "
        "costs to rise from a lag of time_down_minimum",
        [name for name, unit in units.items() if unit.has_odd_starts],
        say,
    )
    say_list(
        "warning: piecewise_production is taken at its own MW, though PGLib-UC's model needs it "
        "to begin at power_output_minimum",
        [name for name, unit in units.items() if unit.has_odd_points],
        say,
    )
