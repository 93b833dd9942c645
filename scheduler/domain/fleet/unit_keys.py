"""The keys of a unit, and their checks."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.fleet.keys import (
    Limit,
    Megawatts,
    Number,
    Pair,
    Series,
    Table,
    columns,
    filled,
    spread,
    unlimited_if_none,
)
from scheduler.domain.fleet.member_keys import MemberKeys
from scheduler.domain.fleet.switching_keys import SwitchingKeys
from scheduler.domain.fleet.zones import with_zones_cut
from scheduler.domain.validation import Name
from solvers.problem.arrays import Floats
from solvers.problem.switching import Statuses
from solvers.problem.units import Curve, Unit

SERIES_KEYS = ("available_mw", "must_run_mw")
_MAX_VALVE_POINTS = 10_000


class CostKeys(Table):
    constant: Number = 0.0
    linear: Number = 0.0
    quadratic: Number = 0.0
    valve_amplitude: Number = 0.0
    valve_frequency: Number = 0.0

    def curve(self, start_mw: float, end_mw: float) -> Curve:
        return Curve(start_mw, end_mw, *(getattr(self, key) for key in CostKeys.model_fields))


class FuelKeys(CostKeys):
    name: str | None = None
    up_to_mw: Megawatts
    fuel_price: Name | None = None


class _OutputKeys(MemberKeys):
    min_mw: Megawatts
    max_mw: Megawatts
    ramp_up_mw_per_h: Limit = None
    ramp_down_mw_per_h: Limit = None
    initial_mw: Megawatts | None = None
    max_reserve_mw: Limit = None
    prohibited_mw: list[Pair] = Field(default=[])
    cost: CostKeys | None = None
    fuels: Annotated[list[FuelKeys], Field(min_length=1)] | None = None
    cost_points: Annotated[list[Pair], Field(min_length=1)] | None = None
    group: Name | None = None
    available_mw: Series | None = None
    must_run_mw: Series | None = None
    fuel_price: Name | None = None
    cost_per_mwh: Number = 0.0
    co2_t_per_mwh: Number = 0.0
    bus: Name | None = None
    weather: Literal["wind", "sun"] | None = None


class UnitKeys(SwitchingKeys, _OutputKeys):
    """The order of the bases is that of the stored JSON, from the last to the first."""

    kind = "unit"
    listed_in = "units"
    series_keys = SERIES_KEYS

    @model_validator(mode="before")
    @classmethod
    def _has_zones_cut(cls, keys: Any) -> Any:
        return with_zones_cut(keys)[0]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g})")
        given = [key for key in ("cost", "fuels", "cost_points") if getattr(self, key) is not None]
        if len(given) != 1:
            has = " and ".join(given) or "none"
            raise ValueError(f"needs exactly one of cost, fuels and cost_points, but has {has}")
        self.check_switching(self.min_mw, self.initial_mw)
        self._check_must_run()
        self._check_zones()
        if self.fuels:
            self._check_fuels([fuel.up_to_mw for fuel in self.fuels])
        if self.cost_points:
            self._check_points([mw for mw, _ in self.cost_points])
        self._check_valve_points()
        return self

    def _check_valve_points(self) -> None:
        waves = sum(
            abs(c.valve_frequency) * (min(c.end_mw, self.max_mw) - c.start_mw) / math.pi
            for c in self._curves()
            if c.ripples and c.start_mw < self.max_mw
        )
        if waves > _MAX_VALVE_POINTS:
            raise ValueError(
                f"valve_frequency makes {waves:,.0f} valve points, over the limit of "
                f"{_MAX_VALVE_POINTS:,}; it is in radians per MW"
            )

    def _check_must_run(self) -> None:
        if (must_mw := np.max(self.must_run_mw or 0.0)) > self.max_mw:
            raise ValueError(f"must_run_mw ({must_mw:g}) is above max_mw ({self.max_mw:g})")

    def _check_zones(self) -> None:
        for low, high in self.prohibited_mw:
            if low >= high:
                raise ValueError(f"prohibited_mw: [{low:g}, {high:g}] must run from low to high")
            if low < self.min_mw and high > self.max_mw:
                raise ValueError(
                    f"prohibited_mw: [{low:g}, {high:g}] leaves nothing from min_mw to max_mw"
                )
        for (a, b), (c, d) in pairwise(sorted(self.prohibited_mw)):
            if c < b:
                raise ValueError(f"prohibited_mw: [{a:g}, {b:g}] and [{c:g}, {d:g}] overlap")

    def _check_fuels(self, ends: list[float]) -> None:
        rises = ends[0] > self.min_mw or (len(ends) == 1 and ends[0] == self.min_mw)
        if not rises or any(a >= b for a, b in pairwise(ends)):
            raise ValueError("fuels: up_to_mw must rise from min_mw, and from fuel to fuel")
        if ends[-1] < self.max_mw:
            raise ValueError(
                f"fuels: up_to_mw ends at {ends[-1]:g}, which does not cover the range "
                f"up to max_mw ({self.max_mw:g})"
            )

    def _check_points(self, outputs: list[float]) -> None:
        if any(a >= b for a, b in pairwise(outputs)):
            raise ValueError("cost_points: the outputs must rise from point to point")
        if outputs[0] > self.min_mw or outputs[-1] < self.max_mw:
            raise ValueError(
                f"cost_points: {outputs[0]:g} to {outputs[-1]:g} MW does not cover the range "
                f"from min_mw ({self.min_mw:g}) to max_mw ({self.max_mw:g})"
            )

    def _curves(self) -> list[Curve]:
        if self.cost is not None:
            return [self.cost.curve(self.min_mw, self.max_mw)]
        if self.fuels is not None:
            starts = [self.min_mw, *(fuel.up_to_mw for fuel in self.fuels[:-1])]
            return [f.curve(s, f.up_to_mw) for f, s in zip(self.fuels, starts, strict=True)]
        points = self.cost_points or []
        lines = [
            Curve(x0, x1, y0 - x0 * (y1 - y0) / (x1 - x0), (y1 - y0) / (x1 - x0))
            for (x0, y0), (x1, y1) in pairwise(points)
        ]
        return lines or [Curve(self.min_mw, self.max_mw, points[0][1])]

    def unit(self) -> Unit:
        zones = tuple((low, high) for low, high in sorted(self.prohibited_mw) if low >= self.min_mw)
        above_zone = [high for low, high in self.prohibited_mw if low < self.min_mw]
        curves = tuple(self._curves())
        of_curves = [fuel.fuel_price for fuel in self.fuels] if self.fuels else [None] * len(curves)
        fuel_prices = tuple(name or self.fuel_price for name in of_curves)
        return Unit(
            name=self.name,
            min_mw=max([self.min_mw, *above_zone]),
            max_mw=self.max_mw,
            curves=curves,
            ramp_up_mw_per_h=unlimited_if_none(self.ramp_up_mw_per_h),
            ramp_down_mw_per_h=unlimited_if_none(self.ramp_down_mw_per_h),
            prohibited_mw=zones,
            max_reserve_mw=unlimited_if_none(self.max_reserve_mw),
            switching=self.switching,
            fuel_prices=fuel_prices if any(fuel_prices) else (),
            cost_per_mwh=self.cost_per_mwh,
            co2_t_per_mwh=self.co2_t_per_mwh,
            group=self.group,
        )

    @property
    def rated_mw(self) -> float:
        return self.max_mw

    @property
    def named_prices(self) -> list[tuple[str, str]]:
        names = [self.fuel_price, *(fuel.fuel_price for fuel in self.fuels or [])]
        return [("fuel_price", name) for name in names if name]

    @property
    def initial_status(self) -> tuple[bool | None, float]:
        """Whether it was on before the horizon, if the file tells, and for how many hours."""
        return self.status_given(self.initial_mw)

    def available(self, count: int) -> Floats:
        """The most it can give in each interval, and 0 on outage.

        Under its minimum a unit cannot run. A switchable one can stop for that; any other is out.
        """
        mw = spread(self.available_mw if self.max_mw else None, count, math.inf)
        return mw if self.switchable else np.where(mw < self.min_mw, 0.0, mw)

    def must_run(self, count: int) -> Floats:
        return spread(self.must_run_mw, count, 0.0)

    @classmethod
    def conditions(cls, members: Sequence[Self], count: int, hours: float) -> MemberConditions:
        was_on, lasted_hours = np.array([unit.initial_status for unit in members], dtype=float).T
        switching = [unit.switching for unit in members]
        return {
            "max_mw": columns([unit.available(count) for unit in members], count),
            "must_run_mw": columns([unit.must_run(count) for unit in members], count),
            "initial_mw": filled([unit.initial_mw for unit in members], math.nan),
            "statuses": Statuses.of(
                switching, np.arange(float(count)) * hours, was_on, lasted_hours
            ),
        }
