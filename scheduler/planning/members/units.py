"""The units of a plan: where they begin, their limits, and what they must join up with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

import solvers
from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.fleet.keys import columns, filled
from scheduler.domain.records.events import UnitStatus
from scheduler.domain.records.inputs import Notice, RunKind
from scheduler.planning.members.kind import DERATE, ON_ITS_WAY, Horizon, MemberKind, Touches, is_at
from scheduler.planning.members.starts import Starts, settle_starts
from scheduler.planning.state.initial_conditions import (
    InitialCondition,
    InitialConditions,
    day_ahead_conditions,
)
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution
from solvers.problem.verdict import TOLERANCE_MW


@dataclass(frozen=True, eq=False)
class Units(MemberKind):
    horizon: Horizon
    initial: Sequence[InitialCondition]
    starts: Starts | None  # None unless a unit is switchable
    notices: Sequence[Notice]

    @classmethod
    def plan(cls, horizon: Horizon) -> Self:
        initial = _initial_conditions(horizon)
        if not horizon.inputs.fleet.has_switchable_units:
            return cls(horizon, initial, starts=None, notices=())
        starts = settle_starts(horizon, initial)
        return cls(horizon, initial, starts, starts.notices)

    def conditions(self) -> MemberConditions:
        horizon = self.horizon
        units = horizon.inputs.fleet.units
        count = len(horizon.intervals)
        known_mw = [
            max(initial.output_mw or 0.0, 0.0 if initial.was_out else unit.min_mw)
            for unit, initial in zip(units, self.initial, strict=True)
        ]
        fleet_min_mw = columns([unit.must_run(count) for unit in units], count)
        fleet_max_mw = columns([unit.available(count) for unit in units], count)
        return {
            "must_run_mw": np.maximum(horizon.limits.min_mw[1:-1, : len(units)], fleet_min_mw),
            "max_mw": np.minimum(horizon.caps_mw(units, known_mw), fleet_max_mw),
            "initial_mw": filled([initial.output_mw for initial in self.initial], math.nan),
            "initially_out": [initial.was_out for initial in self.initial],
            "first_rise_mw": [initial.rise_mw for initial in self.initial],
            "first_fall_mw": [initial.fall_mw for initial in self.initial],
            "final_mw": _final_mw(horizon),
            "statuses": self.starts.statuses if self.starts else None,
        }

    @property
    def statuses_before(self) -> list[UnitStatus | None]:
        inputs = self.horizon.inputs
        last = inputs.history.commitment_before(self.horizon.job.start)
        committed = last.statuses if last else {}
        return [
            initial.status if unit.switchable else committed.get(unit.name)
            for unit, initial in zip(inputs.fleet.units, self.initial, strict=True)
        ]

    @staticmethod
    def columns(problem: Problem) -> slice:
        return slice(0, len(problem.units))

    @staticmethod
    def touches(problem: Problem, solution: Solution, t: int) -> Touches:
        units = problem.units
        online = solution.online
        hours = problem.interval_hours
        setpoints_mw = solution.setpoints_mw[:, : len(units)]
        mw = setpoints_mw[t]
        is_starting = problem.switchable & ~problem.online_before(online)[t]
        is_stopping = problem.stops_next(online)[t]
        up_mw = np.array([unit.ramp_up_mw_per_h for unit in units]) * hours
        down_mw = np.array([unit.ramp_down_mw_per_h for unit in units]) * hours
        rise_mw = mw - (setpoints_mw[t - 1] if t else problem.initial_mw)
        if t + 1 < len(setpoints_mw):
            next_rise_mw = np.where(online[t + 1], setpoints_mw[t + 1] - mw, 0.0)
        else:
            next_rise_mw = problem.final_mw - mw
        return {
            "off": ~online[t],
            "maximum": is_at(mw, [unit.max_mw for unit in units]),
            "minimum": is_at(mw, [unit.min_mw for unit in units]),
            "available_maximum": is_at(mw, problem.max_mw[t]),
            "must_run_minimum": is_at(mw, problem.min_mw[t]),
            "start": is_starting & is_at(mw, [unit.start_limit_mw(hours) for unit in units]),
            "stop": is_stopping & is_at(mw, [unit.stop_limit_mw(hours) for unit in units]),
            "ramp_up": is_at(rise_mw, up_mw if t else np.minimum(up_mw, problem.first_rise_mw)),
            "ramp_down": is_at(
                -rise_mw, down_mw if t else np.minimum(down_mw, problem.first_fall_mw)
            ),
            "zone": [
                any(
                    abs(edge - mw[i]) <= TOLERANCE_MW
                    for zone in unit.prohibited_mw
                    for edge in zone
                )
                for i, unit in enumerate(units)
            ],
            "next_ramp": is_at(next_rise_mw, up_mw) | is_at(-next_rise_mw, down_mw),
        }

    @staticmethod
    def allowed_mw(problem: Problem, i: int, pin_mw: float) -> float:
        return solvers.allowed_mw(problem.units[i], pin_mw)

    @staticmethod
    def pin_obstacles(problem: Problem, i: int, aim_mw: float, trajectory_mw: Floats) -> list[str]:
        return [
            DERATE if top_mw - TOLERANCE_MW <= mw < aim_mw else ON_ITS_WAY
            for mw, top_mw in zip(trajectory_mw, solvers.under_derates_mw(problem, i), strict=True)
        ]


def _initial_conditions(horizon: Horizon) -> list[InitialCondition]:
    inputs = horizon.inputs
    first = horizon.intervals[0]
    if horizon.job.kind == RunKind.DAY_AHEAD:
        is_out_before = horizon.limits.max_mw[0, : len(inputs.fleet.units)] == 0
        return day_ahead_conditions(inputs, first.start - first.length, is_out_before)
    walk = InitialConditions(
        inputs.fleet, inputs.history, horizon.available, first, horizon.job.now
    )
    return walk.find(horizon.telemetry.tolerance_mw)


def _final_mw(horizon: Horizon) -> Floats:
    """What is committed next. It is NaN for a unit that is then out, off or starting."""
    units = horizon.inputs.fleet.units
    final_mw = np.full(len(units), np.nan)
    if following := horizon.following:
        for i, unit in enumerate(units):
            status = following.statuses.get(unit.name) if unit.switchable else None
            is_switched = status and (status.began_by(following.start) or not status.online)
            if not is_switched and horizon.limits.max_mw[-1, i] != 0:
                final_mw[i] = following.setpoints_mw.get(unit.name, np.nan)
    return final_mw
