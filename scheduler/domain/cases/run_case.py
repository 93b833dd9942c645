"""A case that can say all that a run's problem holds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from scheduler.domain.cases.run_keys import (
    INTERVAL_KEYS,
    RunLine,
    RunNetwork,
    RunStore,
    RunTie,
    RunUnit,
    further_keys,
)
from scheduler.domain.fleet.fleet import Case, columns, kind_of
from scheduler.domain.fleet.keys import spread
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import MAX_INTERVALS, Problem
from solvers.problem.storage import Storage
from solvers.problem.switching import Statuses
from solvers.problem.trade import Trade
from solvers.problem.verdict import TOLERANCE_MW

_SERIES = ("available_mw", "available_charge_mw", "pinned_mw")


class RunCase(Case):
    commits: Annotated[int, Field(ge=1, le=MAX_INTERVALS)] = 1
    units: list[RunUnit] = Field(default=[])  # type: ignore[assignment]
    storage: list[RunStore] = Field(default=[])  # type: ignore[assignment]
    ties: list[RunTie] = Field(default=[])  # type: ignore[assignment]
    network: RunNetwork | None = None

    @model_validator(mode="after")
    def _keeps_to_horizon(self) -> Self:
        count = len(self.demand_mw)
        if self.commits > count:
            raise ValueError(f"commits: is {self.commits}, but demand_mw has {count} intervals")
        for unit in self.units:
            for key in INTERVAL_KEYS:
                if (last := max(getattr(unit, key), default=0)) >= count + (key == "must_be_off"):
                    raise ValueError(
                        f"unit {unit.name!r}: {key}: there is no interval {last}; "
                        f"they run from 0 to {count - 1}"
                    )
        for store in self.storage:
            low, high = -store.most_in_mw(count)[0], store.most_out_mw(count)[0]
            if not low - TOLERANCE_MW <= (store.first_mw or 0.0) <= high + TOLERANCE_MW:
                raise ValueError(
                    f"store {store.name!r}: first_mw: must be from {low:zg} to {high:g}"
                )
        return self

    def _series(self) -> Iterator[tuple[str, float | list[float] | None]]:
        yield from super()._series()
        for own in self.members:
            where = f"{kind_of(own)} {own.name!r}"
            yield from ((f"{where}: {key}", getattr(own, key, None)) for key in _SERIES)
        for line in self.network.lines if self.network else []:
            yield f"line {line.name!r}: available_mw", line.available_mw

    def problem(self) -> Problem:
        problem, count, units = super().problem(), len(self.demand_mw), self.units
        members: list[RunUnit | RunStore | RunTie] = [*units, *self.storage, *self.ties]
        pinned_mw = columns([spread(own.pinned_mw, count, math.nan) for own in members], count)
        lines = self.network.lines if self.network else []
        return replace(
            problem,
            initial_mw=_each([unit.origin_mw for unit in units], math.nan),
            initially_out=np.array([unit.initially == "out" for unit in units], dtype=np.bool_),
            first_rise_mw=_each([unit.first_rise_mw for unit in units], math.inf),
            first_fall_mw=_each([unit.first_fall_mw for unit in units], math.inf),
            final_mw=_each([unit.final_mw for unit in units], math.nan),
            commits=self.commits,
            statuses=problem.statuses and self._settled(problem.statuses),
            storage=problem.storage and self._capped(problem.storage),
            trade=problem.trade
            and Trade.of(self.market_ties, count, max_mw=_caps_mw(self.ties, count)),
            grid=problem.grid and replace(problem.grid, derated_mw=_caps_mw(lines, count)),
            pinned_mw=None if np.isnan(pinned_mw).all() else pinned_mw,
        )

    def _settled(self, statuses: Statuses) -> Statuses:
        count = len(self.demand_mw)
        barred, on, off = marks = np.zeros((3, count + 1, len(self.units)), dtype=np.bool_)
        for i, unit in enumerate(self.units):
            for mark, key in zip(marks, INTERVAL_KEYS, strict=True):
                mark[getattr(unit, key), i] = True
        return replace(
            statuses,
            may_start=statuses.may_start & ~barred[:-1],
            must_be_on=on[:-1],
            must_be_off=off[:-1],
            stops_after=off[-1],
        )

    def _capped(self, storage: Storage) -> Storage:
        count = len(self.demand_mw)
        return replace(
            storage,
            max_charge_mw=columns([store.most_in_mw(count) for store in self.storage], count),
            max_discharge_mw=columns([store.most_out_mw(count) for store in self.storage], count),
            first_mw=_each([store.first_mw for store in self.storage], math.nan),
        )


def _each(values: list[float | None], otherwise: float) -> Floats:
    return np.array([otherwise if own is None else own for own in values], dtype=np.float64)


def _caps_mw(each: list[RunTie] | list[RunLine], count: int) -> Floats:
    return columns([spread(own.available_mw, count, math.inf) for own in each], count)


def run_keys_in(keys: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """Each key that only a run's case has, and its table. The keys are not yet checked."""
    network = keys["network"] if isinstance(keys.get("network"), dict) else {}
    found = [(keys, "commits"), (network, "lines_out")]
    for tables, further in (
        (keys.get("units"), further_keys(RunUnit)),
        (keys.get("storage"), further_keys(RunStore)),
        (keys.get("ties"), further_keys(RunTie)),
        (network.get("lines"), further_keys(RunLine)),
    ):
        if isinstance(tables, list):
            found += [(own, key) for own in tables if isinstance(own, dict) for key in further]
    return [(table, key) for table, key in found if key in table]
