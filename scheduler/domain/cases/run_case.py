"""A case that can say all that a run's problem holds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from scheduler.domain.cases.run_keys import Keys, RunLine, RunNetwork
from scheduler.domain.cases.run_store import RunStore
from scheduler.domain.cases.run_tie import RunTie
from scheduler.domain.cases.run_unit import RunUnit
from scheduler.domain.fleet.fleet import Case, PlacedSeries
from scheduler.domain.fleet.keys import columns, spread
from solvers.problem.dispatch import MAX_INTERVALS, Problem

RUN_KINDS = (RunUnit, RunStore, RunTie)
_SERIES_KEYS = ("available_mw", "available_charge_mw", "pinned_mw")  # of any kind that has them


class RunCase(Case):
    commits: Annotated[int, Field(ge=1, le=MAX_INTERVALS)] = 1
    units: list[RunUnit] = Field(default=[])  # type: ignore[assignment]
    storage: list[RunStore] = Field(default=[])  # type: ignore[assignment]
    ties: list[RunTie] = Field(default=[])  # type: ignore[assignment]
    network: RunNetwork | None = None

    @property
    def _run_members(self) -> list[Any]:
        return self.members

    @property
    def _lines(self) -> list[RunLine]:
        return self.network.lines if self.network else []

    @model_validator(mode="after")
    def _keeps_to_horizon(self) -> Self:
        count = len(self.demand_mw)
        if self.commits > count:
            raise ValueError(f"commits: is {self.commits}, but demand_mw has {count} intervals")
        for member in self._run_members:
            member.check_horizon(count)
        return self

    def _series(self) -> Iterator[PlacedSeries]:
        yield from super()._series()
        for member in self.members:
            for key in _SERIES_KEYS:
                yield f"{member.label}: {key}", getattr(member, key, None)
        for line in self._lines:
            yield f"line {line.name!r}: available_mw", line.available_mw

    def problem(self) -> Problem:
        count = len(self.demand_mw)
        pins_mw = [spread(member.pinned_mw, count, math.nan) for member in self._run_members]
        caps_mw = [spread(line.available_mw, count, math.inf) for line in self._lines]
        conditions = replace(
            self.conditions_for(self.demand_mw, self.interval_minutes, self.reserve_mw),
            line_max_mw=columns(caps_mw, count),
            pinned_mw=columns(pins_mw, count),
            commits=self.commits,
        )
        return self.problem_under(conditions)


def run_keys_in(keys: Keys) -> list[tuple[Keys, str]]:
    """Each key that only a run's case has, and its table. The keys are not yet checked."""
    network = keys["network"] if isinstance(keys.get("network"), dict) else {}
    places = [(keys, "commits"), (network, "lines_out")]
    lists = [(keys.get(kind.listed_in), kind) for kind in RUN_KINDS]
    for tables, model in [*lists, (network.get("lines"), RunLine)]:
        if isinstance(tables, list):
            further = _further_keys(model)
            places += [
                (table, key) for table in tables if isinstance(table, dict) for key in further
            ]
    return [(table, key) for table, key in places if key in table]


def _further_keys(model: Any) -> list[str]:
    """Those that its first base, the same kind of thing in a fleet, lacks."""
    return [key for key in model.model_fields if key not in model.__bases__[0].model_fields]
