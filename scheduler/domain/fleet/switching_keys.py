"""The keys of a unit that may be started and stopped."""

import math
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from scheduler.domain.fleet.keys import (
    BY_FORM,
    LIST,
    ONE,
    Hours,
    Megawatts,
    Pair,
    Table,
    unlimited_if_none,
)
from solvers.problem.switching import Switching

_Cost = Annotated[float, Field(ge=0, le=1e12)]
_Steps = Annotated[list[Pair], Field(min_length=1)]


class SwitchingKeys(Table):
    switchable: bool = False
    min_up_hours: Hours | None = None
    min_down_hours: Hours | None = None
    start_cost: Annotated[Annotated[_Cost, ONE] | Annotated[_Steps, LIST], BY_FORM] | None = None
    stop_cost: _Cost | None = None
    start_mw: Megawatts | None = None
    stop_mw: Megawatts | None = None
    stop_with_reserve_mw: Megawatts | None = None
    start_notice_minutes: Hours | None = None
    initially_on_hours: Hours | None = None
    initially_off_hours: Hours | None = None

    def check_switching(self, min_mw: float, initial_mw: float | None) -> None:
        given = [key for key in SwitchingKeys.model_fields if getattr(self, key) is not None]
        if not self.switchable and given[1:]:
            raise ValueError(f"{given[1]}: is only for a unit with switchable = true")
        for key, mw in (("start_mw", self.start_mw), ("stop_mw", self.stop_mw)):
            if mw is not None and mw < min_mw:
                raise ValueError(f"{key} ({mw:g}) is below min_mw ({min_mw:g})")
        if (mw := self.stop_with_reserve_mw) is not None and mw < unlimited_if_none(self.stop_mw):
            raise ValueError(f"stop_with_reserve_mw ({mw:g}) needs a stop_mw that is no higher")
        steps = self._start_costs
        if any(value < 0 for pair in steps for value in pair):
            raise ValueError("start_cost: hours and costs must not be negative")
        if any(before[0] >= after[0] for before, after in pairwise(steps)):
            raise ValueError("start_cost: the hours off must rise from pair to pair")
        is_on = self.initially_on_hours is not None
        is_off = self.initially_off_hours is not None
        if is_on and is_off:
            raise ValueError("has both initially_on_hours and initially_off_hours")
        if is_off and initial_mw:
            raise ValueError(
                f"initially_off_hours says it is off, but initial_mw is {initial_mw:g}"
            )
        if is_on and initial_mw == 0 < min_mw:
            raise ValueError("initially_on_hours says it is on, but initial_mw is 0")

    @property
    def _start_costs(self) -> tuple[tuple[float, float], ...]:
        if isinstance(self.start_cost, list):
            return tuple((hours, cost) for hours, cost in self.start_cost)
        return ((0.0, self.start_cost),) if self.start_cost else ()

    @property
    def switching(self) -> Switching | None:
        if not self.switchable:
            return None
        return Switching(
            min_up_hours=self.min_up_hours or 0.0,
            min_down_hours=self.min_down_hours or 0.0,
            start_costs=self._start_costs,
            stop_cost=self.stop_cost or 0.0,
            start_mw=self.start_mw,
            stop_mw=self.stop_mw,
            notice_hours=(self.start_notice_minutes or 0.0) / 60,
            stop_ceiling_mw=self.stop_with_reserve_mw or 0.0,
        )

    def status_given(self, initial_mw: float | None) -> tuple[bool | None, float]:
        if not self.switchable:
            return True, math.inf
        if self.initially_off_hours is not None:
            return False, self.initially_off_hours
        if self.initially_on_hours is not None:
            return True, self.initially_on_hours
        return None if initial_mw is None else initial_mw > 0, math.inf
