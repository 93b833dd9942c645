"""A fleet or case file as a whole: its members, its checks, and the problem it stands for."""

from collections import Counter
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from scheduler.domain.keys import Megawatts, Series, Table, spread
from scheduler.domain.losses import LossKeys
from scheduler.domain.units import SERIES_KEYS, UnitKeys
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import MAX_INTERVALS, MAX_UNITS, Problem
from solvers.problem.switching import Statuses
from solvers.problem.units import Losses, Unit

__all__ = ["Case", "Fleet", "UnitKeys"]


class Fleet(Table):
    """Units and losses. The store keeps a fleet as the JSON of these keys."""

    name: str | None = None
    units: Annotated[list[UnitKeys], Field(min_length=1)]
    losses: LossKeys | None = None
    reserve_within_ramp: bool = False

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
            self.losses.check(self.units)
        return self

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
        return None if self.losses is None else self.losses.formula()

    @property
    def has_switchable_units(self) -> bool:
        return any(unit.switchable for unit in self.units)

    def available_mw(self, count: int) -> Floats:
        """(T, N), by the file's keys alone: infinite where none is given, and 0 on outage."""
        return np.column_stack([unit.available(count) for unit in self.units])

    def must_run_mw(self, count: int) -> Floats:
        """(T, N), by the file's keys alone."""
        return np.column_stack([unit.must_run(count) for unit in self.units])

    def problem_for(
        self, demand_mw: list[float], minutes: float, reserve_mw: float | list[float] | None = None
    ) -> Problem:
        count, hours = len(demand_mw), minutes / 60
        was_on, lasted_hours = np.array([u.initial_status for u in self.units], dtype=np.float64).T
        switching = [unit.switching for unit in self.generators]
        return Problem.of(
            self.generators,
            demand_mw,
            losses=self.loss_formula,
            interval_hours=hours,
            reserve_mw=spread(reserve_mw, count, 0.0),
            max_mw=self.available_mw(count),
            must_run_mw=self.must_run_mw(count),
            initial_mw=self.initial_mw,
            statuses=Statuses.of(switching, np.arange(float(count)) * hours, was_on, lasted_hours),
            reserve_within_ramp=self.reserve_within_ramp,
        )

    def to_json(self) -> str:
        return self.model_dump_json(include=set(Fleet.model_fields), exclude_defaults=True)


class Case(Fleet):
    """A fleet with demand to meet."""

    demand_mw: Annotated[list[Megawatts], Field(min_length=1)]
    reserve_mw: Series | None = None
    interval_minutes: Annotated[float, Field(gt=0, le=525_600)] = 60

    @model_validator(mode="after")
    def _fits_horizon(self) -> Self:
        count = len(self.demand_mw)
        if count > MAX_INTERVALS:
            raise ValueError(
                f"demand_mw: has {count:,} intervals, over the limit of {MAX_INTERVALS:,}"
            )
        of_units = {
            f"unit {unit.name!r}: {key}": getattr(unit, key)
            for unit in self.units
            for key in SERIES_KEYS
        }
        for where, series in {"reserve_mw": self.reserve_mw, **of_units}.items():
            if isinstance(series, list) and len(series) != count:
                raise ValueError(f"{where}: has {len(series)} values, but demand_mw has {count}")
        return self

    def problem(self) -> Problem:
        return self.problem_for(self.demand_mw, self.interval_minutes, self.reserve_mw)
