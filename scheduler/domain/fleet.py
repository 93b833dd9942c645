"""The keys of a fleet or case file, their checks, and the problem they stand for."""

import math
from collections import Counter
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from scheduler.domain.measures import MAX_MW
from scheduler.domain.validation import Name
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import MAX_INTERVALS, MAX_UNITS, Problem
from solvers.problem.units import Curve, Losses, Unit

_MAX_VALVE_POINTS = 10_000

Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Megawatts = Annotated[float, Field(ge=0, le=MAX_MW)]
Limit = Annotated[
    Annotated[float, Field(ge=0)] | None, BeforeValidator(lambda v: None if v == math.inf else v)
]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class CostKeys(_Table):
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


class UnitKeys(_Table):
    name: Name
    min_mw: Megawatts
    max_mw: Megawatts
    ramp_up_mw_per_h: Limit = None
    ramp_down_mw_per_h: Limit = None
    initial_mw: Megawatts | None = None
    max_reserve_mw: Limit = None
    prohibited_mw: list[Pair] = []
    cost: CostKeys | None = None
    fuels: Annotated[list[FuelKeys], Field(min_length=1)] | None = None
    cost_points: Annotated[list[Pair], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g})")
        given = [key for key in ("cost", "fuels", "cost_points") if getattr(self, key) is not None]
        if len(given) != 1:
            has = " and ".join(given) or "none"
            raise ValueError(f"needs exactly one of cost, fuels and cost_points, but has {has}")
        self._check_zones()
        if self.fuels:
            self._check_fuels([fuel.up_to_mw for fuel in self.fuels])
        if self.cost_points:
            self._check_points([mw for mw, _ in self.cost_points])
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
        return self

    def _check_zones(self) -> None:
        for low, high in self.prohibited_mw:
            if low >= high:
                raise ValueError(f"prohibited_mw: [{low:g}, {high:g}] must run from low to high")
            if low < self.min_mw or high > self.max_mw:
                raise ValueError(
                    f"prohibited_mw: [{low:g}, {high:g}] is not within min_mw and max_mw"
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
        limits = self.ramp_up_mw_per_h, self.ramp_down_mw_per_h, self.max_reserve_mw
        up, down, reserve = (math.inf if limit is None else limit for limit in limits)
        zones = tuple((low, high) for low, high in sorted(self.prohibited_mw))
        curves = tuple(self._curves())
        return Unit(self.name, self.min_mw, self.max_mw, curves, up, down, zones, reserve)


class LossKeys(_Table):
    base_mva: Annotated[float, Field(gt=0, le=MAX_MW)]
    b: list[list[Number]]
    b0: list[Number] = []
    b00: Number = 0.0


class Fleet(_Table):
    """Units and losses. The store keeps a fleet as the JSON of these keys."""

    name: str | None = None
    units: Annotated[list[UnitKeys], Field(min_length=1)]
    losses: LossKeys | None = None

    @field_validator("units", mode="before")
    @classmethod
    def _is_within_limit(cls, units: Any) -> Any:
        if isinstance(units, list) and len(units) > MAX_UNITS:
            raise ValueError(f"there are {len(units):,}, over the limit of {MAX_UNITS:,}")
        return units

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        name, count = Counter(self.unit_names).most_common(1)[0]
        if count > 1:
            raise ValueError(f"unit {name!r}: name: is a duplicate, used by {count} units")
        if self.losses is not None:
            self._check_losses(self.losses)
        return self

    def _check_losses(self, keys: LossKeys) -> None:
        size = len(self.units)
        wanted = f"losses: b: must be {size} by {size}, a row and a column for each unit"
        if len(keys.b) != size:
            raise ValueError(f"{wanted}, but has {len(keys.b)} rows")
        for number, row in enumerate(keys.b, 1):
            if len(row) != size:
                raise ValueError(f"{wanted}, but row {number} has {len(row)} entries")
        if keys.b0 and len(keys.b0) != size:
            raise ValueError(f"losses: b0: has {len(keys.b0)} entries for {size} units")
        b = np.array(keys.b) / keys.base_mva
        most = np.array([unit.max_mw for unit in self.units])
        marginal = np.maximum(b + b.T, 0) @ most + np.array(keys.b0 or 0.0)
        if marginal.max() >= 1:
            raise ValueError(
                f"losses: b: one more MW from unit {self.unit_names[marginal.argmax()]!r} could "
                "add more than a MW of loss; check that b is per unit on base_mva"
            )

    @cached_property
    def unit_names(self) -> list[str]:
        return [unit.name for unit in self.units]

    @cached_property
    def generators(self) -> tuple[Unit, ...]:
        return tuple(unit.unit() for unit in self.units)

    @property
    def initial_mw(self) -> Floats:
        return np.array([unit.initial_mw for unit in self.units], dtype=np.float64)

    @property
    def loss_formula(self) -> Losses | None:
        if (keys := self.losses) is None:
            return None
        b0 = np.array(keys.b0 or [0.0] * len(self.units))
        return Losses(np.array(keys.b) / keys.base_mva, b0, keys.b00 * keys.base_mva)

    def to_json(self) -> str:
        return self.model_dump_json(include=set(Fleet.model_fields), exclude_defaults=True)


class Case(Fleet):
    """A fleet with demand to meet."""

    demand_mw: Annotated[list[Megawatts], Field(min_length=1)]
    reserve_mw: list[Megawatts] | None = None
    interval_minutes: Annotated[float, Field(gt=0, le=525_600)] = 60

    @model_validator(mode="after")
    def _fits_horizon(self) -> Self:
        count = len(self.demand_mw)
        if count > MAX_INTERVALS:
            raise ValueError(
                f"demand_mw: has {count:,} intervals, over the limit of {MAX_INTERVALS:,}"
            )
        if self.reserve_mw is not None and len(self.reserve_mw) != count:
            raise ValueError(
                f"reserve_mw: has {len(self.reserve_mw)} values, but demand_mw has {count}"
            )
        return self

    def problem(self) -> Problem:
        return Problem.of(
            self.generators,
            self.demand_mw,
            losses=self.loss_formula,
            interval_hours=self.interval_minutes / 60,
            reserve_mw=self.reserve_mw or 0.0,
            initial_mw=self.initial_mw,
        )
