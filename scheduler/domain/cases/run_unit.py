"""A unit in a run's case."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scheduler.domain.cases.run_keys import (
    FOR_EVER_HOURS,
    Entry,
    Keys,
    RunMember,
    WithGaps,
    list_entries,
    number_entries,
)
from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.fleet.keys import Limit, Megawatts, filled, spread
from scheduler.domain.fleet.unit_keys import SERIES_KEYS, UnitKeys
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.switching import SOON_HOURS, Statuses

_INITIAL_KEYS = ("initial_mw", "initially_on_hours", "initially_off_hours")
_INTERVAL_KEYS = ("may_not_start", "must_be_on", "must_be_off")
_Intervals = list[Annotated[int, Field(ge=0)]]


class RunUnit(UnitKeys, RunMember):
    overruled_keys: ClassVar = (*_INITIAL_KEYS, *SERIES_KEYS)

    pinned_mw: WithGaps | None = None
    initially: Literal["out", "unknown"] | None = None
    first_rise_mw: Limit = None
    first_fall_mw: Limit = None
    final_mw: Megawatts | None = None
    may_not_start: _Intervals = Field(default=[])
    must_be_on: _Intervals = Field(default=[])
    must_be_off: _Intervals = Field(default=[])

    @model_validator(mode="after")
    def _is_switchable_if_need_be(self) -> Self:
        given = [key for key in _INTERVAL_KEYS if getattr(self, key)]
        if self.initially == "unknown":
            given.append("initially")
        if given and not self.switchable:
            raise ValueError(f"{given[0]}: is only for a unit with switchable = true")
        return self

    def check_switching(self, min_mw: float, initial_mw: float | None) -> None:
        """A unit that is on can have been read at 0 MW."""
        super().check_switching(min_mw, initial_mw or None)

    def _check_must_run(self) -> None:
        """A row of availability can ask for more than the unit has."""

    @property
    def _output_before_mw(self) -> float | None:
        return 0.0 if self.initially == "out" and self.initial_mw is None else self.initial_mw

    @property
    def initial_status(self) -> tuple[bool | None, float]:
        is_on, hours = self.status_given(self._output_before_mw)
        is_long = hours >= FOR_EVER_HOURS
        return None if self.initially == "unknown" else is_on, math.inf if is_long else hours

    def available(self, count: int) -> Floats:
        """Even a unit with no capacity can be out."""
        return super().available(count) if self.max_mw else spread(self.available_mw, count, 1.0)

    def check_horizon(self, count: int) -> None:
        for key in _INTERVAL_KEYS:
            end = count + 1 if key == "must_be_off" else count  # it may be off just after the last
            if (last := max(getattr(self, key), default=0)) >= end:
                raise ValueError(
                    f"{self.label}: {key}: there is no interval {last}; "
                    f"they run from 0 to {count - 1}"
                )

    @classmethod
    def conditions(cls, members: Sequence[Self], count: int, hours: float) -> MemberConditions:
        def marked(key: str) -> Bools:
            """(T + 1, N)"""
            is_listed = np.zeros((count + 1, len(members)), dtype=np.bool_)
            for i, unit in enumerate(members):
                is_listed[getattr(unit, key), i] = True
            return is_listed

        plain = super().conditions(members, count, hours)
        must_be_off = marked("must_be_off")
        return plain | {
            "initial_mw": filled([unit._output_before_mw for unit in members], math.nan),
            "initially_out": [unit.initially == "out" for unit in members],
            "first_rise_mw": filled([unit.first_rise_mw for unit in members], math.inf),
            "first_fall_mw": filled([unit.first_fall_mw for unit in members], math.inf),
            "final_mw": filled([unit.final_mw for unit in members], math.nan),
            "statuses": replace(
                plain["statuses"],
                may_start=plain["statuses"].may_start & ~marked("may_not_start")[:-1],
                must_be_on=marked("must_be_on")[:-1],
                must_be_off=must_be_off[:-1],
                stops_after=must_be_off[-1],
            ),
        }

    @staticmethod
    def exported(problem: Problem) -> Iterator[Entry]:
        names = problem.member_names
        is_capped = problem.out | (problem.max_mw < [unit.max_mw for unit in problem.units])
        cap_mw = np.where(problem.out | (problem.max_mw > 0), problem.max_mw, 1.0)  # 0 is an outage
        yield from list_entries(names, "available_mw", cap_mw, is_capped)
        must_run_mw = problem.min_mw * problem.must_run
        yield from list_entries(names, "must_run_mw", must_run_mw, problem.must_run)
        # From an `initial_mw` of 0 a unit would have one ramp step; it may return at its minimum.
        returns = problem.initially_out & (problem.initial_mw == 0)
        yield from number_entries(
            names, "initial_mw", np.where(returns, np.nan, problem.initial_mw)
        )
        yield from ((names[i], "initially", "out") for i in np.flatnonzero(problem.initially_out))
        for key in ("first_rise_mw", "first_fall_mw", "final_mw"):
            yield from number_entries(names, key, getattr(problem, key))
        if problem.statuses:
            yield from _initial_statuses_and_starts(problem, problem.statuses)


def _initial_statuses_and_starts(problem: Problem, statuses: Statuses) -> Iterator[Entry]:
    was_on = problem.was_on
    minutes = round(60 * problem.interval_hours)
    for i, unit in enumerate(problem.units):
        if unit.switching is None:
            continue
        mw = problem.initial_mw[i]
        hours = float(statuses.lasted_hours[i])
        if math.isnan(was_on[i]):
            if not math.isnan(mw):
                yield unit.name, "initially", "unknown"
        elif math.isfinite(hours) or np.sign(mw) != was_on[i] or problem.initially_out[i]:
            key = "initially_on_hours" if was_on[i] else "initially_off_hours"
            yield unit.name, key, min(hours, FOR_EVER_HOURS)
        for key, value in _start_keys(statuses, i, unit.switching.notice_hours, minutes).items():
            yield unit.name, key, value


def _start_keys(statuses: Statuses, i: int, notice_hours: float, minutes: int) -> Keys:
    """The notice reaches to the first interval in which the unit may start, firm or not."""
    keys = Keys()
    may_start = statuses.may_start[:, i]
    first = int(np.append(may_start, True).argmax()) if notice_hours else 0
    if first != (np.arange(len(may_start)) * minutes / 60 < notice_hours - SOON_HOURS).sum():
        keys["start_notice_minutes"] = float(first * minutes)
    must_be_off = np.append(statuses.must_be_off[:, i], statuses.stops_after[i])
    intervals = {
        "may_not_start": first + np.flatnonzero(~may_start[first:]),
        "must_be_on": np.flatnonzero(statuses.must_be_on[:, i]),
        "must_be_off": np.flatnonzero(must_be_off),
    }
    return keys | {key: listed.tolist() for key, listed in intervals.items() if len(listed)}
