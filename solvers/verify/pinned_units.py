"""The nearest that a unit could have been to each of its pins."""

import math
from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.switching import SOON_HOURS, Switching
from solvers.problem.units import Unit

_BORDER_MW = 1e-9
_NEVER = -math.inf  # for the hours in a status that the unit cannot have, and for its output then


class Judged(NamedTuple):
    """Arrays have the shape (T,). The first two are NaN where there is no pin."""

    aim_mw: Floats  # the pin, within the unit's own range
    best_mw: Floats
    most_mw: Floats  # what its outputs at its pins leave of a must-run minimum


def judge_unit(problem: Problem, i: int, mw: Floats, online: Bools) -> Judged:
    assert problem.pinned_mw is not None
    unit = problem.units[i]
    pinned_mw = problem.pinned_mw[:, i]
    out = problem.out[:, i]
    is_pinned = ~np.isnan(pinned_mw)
    asks_off = (pinned_mw <= 0) & bool(unit.switching)
    aim_mw = np.where(asks_off, 0.0, pinned_mw.clip(unit.min_mw, unit.max_mw))
    cap_mw = np.where(out, np.inf, problem.max_mw[:, i].clip(min=unit.min_mw))
    reachable = _Reachable(problem, i)
    top_mw = _falling_to(problem, i, cap_mw)
    best_mw, after_mw, at_pin_mw = np.full((3, len(mw)), np.inf)
    is_after_a_pin = False
    for t in range(len(mw)):
        could_stop = reachable.can_stop
        reachable.advance(t)
        if is_pinned[t]:
            is_off = reachable.on_hours == _NEVER or (asks_off[t] and reachable.off_hours != _NEVER)
            best_mw[t] = 0.0 if is_off else reachable.nearest_mw(aim_mw[t], top_mw[t])
            reachable.settle(mw[t], online[t])
            if online[t]:
                at_pin_mw[t] = mw[t]
            elif t and not out[t] and not is_pinned[t - 1]:
                at_pin_mw[t - 1] = reachable.stop_mw if could_stop else _NEVER
                if could_stop and (ran := np.flatnonzero(problem.must_run[:t, i] & ~out[:t])).size:
                    reachable.off_hours = min(
                        reachable.off_hours, (t - ran[-1]) * problem.interval_hours
                    )
        is_after_a_pin = (is_after_a_pin or is_pinned[t]) and not out[t]
        if is_after_a_pin and reachable.on_hours == _NEVER:
            after_mw[t] = _NEVER
        elif is_after_a_pin and reachable.high < _outside_zones(unit, cap_mw[t])[0]:
            after_mw[t] = reachable.high
    most_mw = np.minimum(after_mw, _falling_to(problem, i, at_pin_mw, is_pinned))
    best_mw[~is_pinned] = np.nan
    most_mw[is_pinned] = _NEVER
    return Judged(aim_mw, best_mw, most_mw)


def _outside_zones(unit: Unit, mw: float) -> tuple[float, float]:
    """The nearest allowed outputs below and above."""
    for low, high in unit.prohibited_mw:
        if min(mw - low, high - mw) > _BORDER_MW:
            return low, high
    return mw, mw


def _falling_to(problem: Problem, i: int, limit_mw: Floats, ends: Bools | bool = False) -> Floats:
    """The most from which each later limit is kept, up to an outage or one of `ends`."""
    unit = problem.units[i]
    most_mw = limit_mw.copy()
    is_end = problem.out[:, i] | ends
    step_mw = unit.ramp_down_mw_per_h * problem.interval_hours
    for t in reversed(range(len(most_mw))):
        if t + 1 < len(most_mw) and not is_end[t]:
            later_mw = most_mw[t + 1]
            most_mw[t] = _NEVER if later_mw == _NEVER else min(most_mw[t], later_mw + step_mw)
        most_mw[t] = _outside_zones(unit, most_mw[t])[0]
    return most_mw


class _Reachable:
    """For how long a unit could have been on, and off, by now; and its outputs if it is on."""

    def __init__(self, problem: Problem, i: int) -> None:
        self._problem = problem
        self._i = i
        self._unit = problem.units[i]
        self._times = self._unit.switching or Switching()
        self._statuses = problem.statuses if self._unit.switching else None
        self.stop_mw = self._unit.stop_limit_mw(problem.interval_hours)
        was_on = problem.was_on[i]
        before_mw = problem.initial_mw[i]
        lasted = self._statuses.lasted_hours[i] if self._statuses and was_on >= 0 else math.inf
        self.on_hours = _NEVER if was_on == 0 else lasted
        self.off_hours = _NEVER if was_on == 1 else lasted
        self.low: float = np.fmax(before_mw, -math.inf)  # NaN for anywhere
        self.high: float = np.fmin(before_mw, math.inf)

    @property
    def can_stop(self) -> bool:
        has_run = self.on_hours >= self._times.min_up_hours - SOON_HOURS
        return bool(self._statuses and has_run and self.low <= self.stop_mw + _BORDER_MW)

    def advance(self, t: int) -> None:
        problem = self._problem
        unit = self._unit
        statuses = self._statuses
        at = (t, self._i)
        has_rested = self.off_hours >= self._times.min_down_hours - SOON_HOURS
        if self.can_stop or problem.out[at]:
            self.off_hours = max(self.off_hours, 0.0)
        elif statuses is None:
            self.off_hours = _NEVER
        if problem.out[at]:
            self.on_hours = _NEVER
        elif self.on_hours != _NEVER:
            self._ramp(t)
        elif has_rested and (statuses is None or statuses.may_start[at]):
            start_mw = _outside_zones(unit, unit.start_limit_mw(problem.interval_hours))[0]
            self.on_hours = 0.0
            self.low, self.high = 0.0, start_mw
        limits_mw = unit.min_mw, _outside_zones(unit, max(problem.max_mw[at], unit.min_mw))[0]
        self.low, self.high = np.clip(limits_mw, self.low, self.high)
        self.on_hours += problem.interval_hours
        self.off_hours += problem.interval_hours
        if statuses and _NEVER not in (self.on_hours, self.off_hours):
            is_derated = problem.max_mw[at] < unit.min_mw
            if statuses.must_be_on[at] and not is_derated:
                self.off_hours = _NEVER
            elif statuses.must_be_off[at] or is_derated:
                self.on_hours = _NEVER

    def _ramp(self, t: int) -> None:
        problem = self._problem
        unit = self._unit
        up = unit.ramp_up_mw_per_h * problem.interval_hours
        down = unit.ramp_down_mw_per_h * problem.interval_hours
        if t == 0:
            up = min(up, problem.first_rise_mw[self._i])
            down = min(down, problem.first_fall_mw[self._i])
        lowest, highest = self.low - down, self.high + up
        above, below = _outside_zones(unit, lowest)[1], _outside_zones(unit, highest)[0]
        if above > below:  # it is deep in a zone, and leaves by the quicker way
            is_down = (self.low - below) * up <= (above - self.high) * down
            above = below = lowest if is_down else highest
        self.low, self.high = above, below

    def nearest_mw(self, aim_mw: float, top_mw: float) -> float:
        edges = _outside_zones(self._unit, aim_mw)
        within = (min(max(min(mw, top_mw), self.low), self.high) for mw in edges)
        return float(min(within, key=lambda mw: abs(mw - aim_mw)))

    def settle(self, mw: float, is_on: bool) -> None:
        hours = self._problem.interval_hours
        self.on_hours = max(self.on_hours, hours) if is_on else _NEVER
        self.off_hours = _NEVER if is_on else max(self.off_hours, hours)
        self.low = self.high = mw
