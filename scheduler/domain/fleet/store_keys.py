"""The keys of a battery or reservoir, and their checks."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.fleet.keys import (
    Limit,
    Megawatts,
    Number,
    Series,
    columns,
    spread,
    unlimited_if_none,
)
from scheduler.domain.fleet.member_keys import MemberKeys
from scheduler.domain.validation import Name
from solvers.problem.storage import Storage, Store

_MegawattHours = Annotated[float, Field(ge=0, le=1e12)]


def _check_efficiency(ratio: float) -> float:
    if not 0 < ratio <= 1:
        hint = f"; for {ratio:g}%, write {ratio / 100:g}" if 2 <= ratio <= 100 else ""
        raise ValueError(f"is {ratio:g}, but must be above 0 and at most 1{hint}")
    return ratio


_Efficiency = Annotated[float, AfterValidator(_check_efficiency)]


class StoreKeys(MemberKeys):
    kind = "store"
    listed_in = "storage"
    series_keys = ("inflow_mw",)

    max_charge_mw: Megawatts
    max_discharge_mw: Megawatts
    max_mwh: _MegawattHours
    initial_mwh: _MegawattHours
    min_mwh: _MegawattHours = 0.0
    final_mwh: _MegawattHours | None = None
    max_final_mwh: _MegawattHours | None = None
    charge_efficiency: _Efficiency = 1.0
    discharge_efficiency: _Efficiency = 1.0
    leak_per_h: Annotated[float, Field(ge=0, lt=1)] = 0.0
    cost_per_mwh: Number = 0.0
    inflow_mw: Series | None = None
    max_reserve_mw: Limit = None
    reserve_hours: Annotated[float, Field(gt=0, le=1e6)] = 1.0
    group: Name | None = None
    bus: Name | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key, mwh in (("min_mwh", self.min_mwh), ("final_mwh", self.final_mwh or 0.0)):
            if mwh > self.max_mwh:
                raise ValueError(f"{key} ({mwh:g}) is above max_mwh ({self.max_mwh:g})")
        if self.max_final_mwh is not None:
            self._check_max_final(self.max_final_mwh)
        return self

    def _check_max_final(self, mwh: float) -> None:
        if mwh < self.target_mwh:
            raise ValueError(
                f"max_final_mwh ({mwh:g}) is below the least final level ({self.target_mwh:g})"
            )
        if np.any(self.inflow_mw or 0.0):
            raise ValueError("max_final_mwh: is only for a store with no inflow_mw")

    @property
    def rated_mw(self) -> float:
        return max(self.max_charge_mw, self.max_discharge_mw)

    @property
    def target_mwh(self) -> float:
        """The least that it holds at the end of a horizon."""
        mwh = self.initial_mwh if self.final_mwh is None else self.final_mwh
        return min(max(mwh, self.min_mwh), self.max_mwh)

    def store(self) -> Store:
        return Store(
            name=self.name,
            max_charge_mw=self.max_charge_mw,
            max_discharge_mw=self.max_discharge_mw,
            max_mwh=self.max_mwh,
            min_mwh=self.min_mwh,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            leak_per_h=self.leak_per_h,
            cost_per_mwh=self.cost_per_mwh,
            max_reserve_mw=unlimited_if_none(self.max_reserve_mw),
            reserve_hours=self.reserve_hours,
        )

    @classmethod
    def conditions(cls, members: Sequence[Self], count: int, hours: float) -> MemberConditions:
        storage = Storage.of(
            [keys.store() for keys in members],
            count,
            [keys.initial_mwh for keys in members],
            final_mwh=[keys.target_mwh for keys in members],
            inflow_mw=columns([spread(keys.inflow_mw, count, 0.0) for keys in members], count),
        )
        return {"storage": storage}
