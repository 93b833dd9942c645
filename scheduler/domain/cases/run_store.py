"""A store in a run's case."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from scheduler.domain.cases.run_keys import Entry, RunMember, WithGaps, list_entries, number_entries
from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.fleet.keys import Number, Series, SignedMegawatts, columns, filled, spread
from scheduler.domain.fleet.store_keys import StoreKeys
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.verdict import TOLERANCE_MW


class RunStore(StoreKeys, RunMember):
    overruled_keys: ClassVar = ("inflow_mw",)

    initial_mwh: Number
    final_mwh: Number | None = None
    available_mw: Series | None = None
    available_charge_mw: Series | None = None
    pinned_mw: WithGaps | None = None
    first_mw: SignedMegawatts | None = None

    @model_validator(mode="after")
    def _begins_within_limits(self) -> Self:
        if self.first_mw is None and self.initial_mwh < 0:
            raise ValueError("initial_mwh: must be 0 or more")
        return self

    @property
    def target_mwh(self) -> float:
        return super().target_mwh if self.final_mwh is None else self.final_mwh

    def _check_max_final(self, mwh: float) -> None:
        """A run may aim higher, and may have inflow."""

    def most_in_mw(self, count: int) -> Floats:
        cap = self.available_mw if self.available_charge_mw is None else self.available_charge_mw
        return np.minimum(spread(cap, count, math.inf), self.max_charge_mw)

    def most_out_mw(self, count: int) -> Floats:
        return np.minimum(spread(self.available_mw, count, math.inf), self.max_discharge_mw)

    def check_horizon(self, count: int) -> None:
        low, high = -self.most_in_mw(count)[0], self.most_out_mw(count)[0]
        if not low - TOLERANCE_MW <= (self.first_mw or 0.0) <= high + TOLERANCE_MW:
            raise ValueError(f"{self.label}: first_mw: must be from {low:zg} to {high:g}")

    @classmethod
    def conditions(cls, members: Sequence[Self], count: int, hours: float) -> MemberConditions:
        storage = replace(
            super().conditions(members, count, hours)["storage"],
            max_charge_mw=columns([store.most_in_mw(count) for store in members], count),
            max_discharge_mw=columns([store.most_out_mw(count) for store in members], count),
            first_mw=filled([store.first_mw for store in members], math.nan),
        )
        return {"storage": storage}

    @staticmethod
    def exported(problem: Problem) -> Iterator[Entry]:
        if (storage := problem.storage) is None:
            return
        names = [store.name for store in storage.stores]
        for key in ("initial_mwh", "final_mwh", "first_mw"):
            yield from number_entries(names, key, getattr(storage, key))
        yield from list_entries(names, "inflow_mw", storage.inflow_mw, storage.inflow_mw != 0)
        in_mw, out_mw = storage.max_charge_mw, storage.max_discharge_mw
        rated_in_mw = [store.max_charge_mw for store in storage.stores]
        rated_out_mw = [store.max_discharge_mw for store in storage.stores]
        cap_mw = np.where(out_mw < rated_out_mw, out_mw, np.maximum(in_mw, out_mw))
        is_capped = cap_mw < np.maximum(rated_in_mw, rated_out_mw)
        yield from list_entries(names, "available_mw", cap_mw, is_capped)
        charge_differs = np.minimum(cap_mw, rated_in_mw) != in_mw
        yield from list_entries(names, "available_charge_mw", in_mw, charge_differs)
