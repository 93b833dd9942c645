"""A pinned unit: as near each pin as its own limits allow, and the earlier pin first.

Coal gives 100 MW with a ramp of 30, and is pinned at 200 from the third interval. Its trajectory
is 190 there and 200 afterwards, and the corridor then takes it through 130 and 160.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.switching import SOON_HOURS, Switching
from solvers.problem.units import Unit

_ROUNDING_MW = 1e-9
_OFF = -math.inf  # the most that a unit can give where it cannot be on


class UnitTrajectory(NamedTuple):
    """Arrays have the shape (T,)."""

    mw: Floats  # NaN where there is no pin
    must_be_on: Bools  # at a pin, or so as to climb to one in time
    must_be_off: Bools
    most_mw: Floats  # that the pins before and after leave it, which beats a must-run minimum


class _Run(NamedTuple):
    """Being on since some hour, at any output in a range."""

    since: float
    low: float
    high: float


def allowed_mw(unit: Unit, pin_mw: float) -> float:
    """The output nearest a pin that the unit is built to give."""
    if unit.switching and pin_mw <= 0:
        return 0.0
    mw = min(max(pin_mw, unit.min_mw), unit.max_mw)
    return min(_down_from_zone(unit, mw), _up_from_zone(unit, mw), key=lambda edge: abs(edge - mw))


def under_derates_mw(problem: Problem, i: int) -> list[float]:
    """The most in each interval from which unit i can still keep every later derate."""
    unit = problem.units[i]
    tops_mw = []
    top_mw = math.inf
    down = unit.ramp_down_mw_per_h * problem.interval_hours
    for cap_mw, is_out in zip(problem.max_mw[::-1, i], problem.out[::-1, i], strict=True):
        top_mw = math.inf if is_out else min(max(cap_mw, unit.min_mw), top_mw + down)
        top_mw = _down_from_zone(unit, top_mw)
        tops_mw.append(top_mw)
    return tops_mw[::-1]


def _down_from_zone(unit: Unit, mw: float) -> float:
    return next((a for a, b in unit.prohibited_mw if a + _ROUNDING_MW < mw < b - _ROUNDING_MW), mw)


def _up_from_zone(unit: Unit, mw: float) -> float:
    return next((b for a, b in unit.prohibited_mw if a + _ROUNDING_MW < mw < b - _ROUNDING_MW), mw)


class PinnedUnit:
    """Walks a unit through the horizon. Between pins it may be on or off, so both are followed.

    Of all the ways to be on, the one that began soonest can do the most; so too for being off.
    """

    def __init__(self, problem: Problem, i: int) -> None:
        self._problem = problem
        self._i = i
        hours = problem.interval_hours
        self._unit = unit = problem.units[i]
        self._times = unit.switching or Switching()
        self._statuses = problem.statuses if unit.switching else None
        self._up, self._down = unit.ramp_up_mw_per_h * hours, unit.ramp_down_mw_per_h * hours
        self._start_mw, self._stop_mw = unit.start_limit_mw(hours), unit.stop_limit_mw(hours)
        self._out = problem.out[:, i]
        self._cap_mw = [_down_from_zone(unit, max(mw, unit.min_mw)) for mw in problem.max_mw[:, i]]

    def trajectory(self, pinned_mw: Floats, *, follows_a_pin: bool) -> UnitTrajectory:
        mw = np.full(len(pinned_mw), np.nan)
        most_mw = np.full(len(pinned_mw), np.inf)
        is_on, could_stop = np.zeros((2, len(pinned_mw)), dtype=np.bool_)
        run, off_since = self._initial_condition()
        tops_mw = under_derates_mw(self._problem, self._i)
        for t, (pin_mw, top_mw) in enumerate(zip(pinned_mw, tops_mw, strict=True)):
            could_stop[t] = self._can_stop(run, t)
            run, off_since = self._as_settled(t, *self._step(t, run, off_since))
            if not math.isnan(pin_mw):
                aim_mw = allowed_mw(self._unit, pin_mw)
                if run and (aim_mw > 0 or off_since is None):
                    mw[t] = min(max(min(aim_mw, top_mw), run.low), run.high)
                    is_on[t] = True
                    run, off_since = _Run(run.since, mw[t], mw[t]), None
                else:
                    mw[t] = 0.0
                    run = None
                    if could_stop[t] and off_since is not None:
                        off_since = max(off_since, self._end_of_must_run(t))
            follows_a_pin = (follows_a_pin or not math.isnan(pin_mw)) and not self._out[t]
            if follows_a_pin and not (run and run.high >= self._cap_mw[t]):
                most_mw[t] = run.high if run else _OFF
        is_pinned = ~np.isnan(mw)
        climbs, before_mw = self._ways_to(mw, is_on, could_stop)
        most_mw = np.where(is_pinned, _OFF, np.minimum(most_mw, before_mw))
        return UnitTrajectory(mw, is_on | climbs, is_pinned & ~is_on, most_mw)

    def _initial_condition(self) -> tuple[_Run | None, float | None]:
        was_on = self._problem.was_on[self._i]
        mw = self._problem.initial_mw[self._i]
        since = -math.inf
        if self._statuses and not math.isnan(was_on):
            since = -self._statuses.lasted_hours[self._i]
        run = _Run(since, -math.inf, math.inf) if math.isnan(mw) else _Run(since, mw, mw)
        return None if was_on == 0 else run, None if was_on == 1 else since

    def _end_of_must_run(self, t: int) -> float:
        """A unit that must run until its pin at 0 has not rested before it."""
        before = np.flatnonzero(self._problem.must_run[:t, self._i] & ~self._out[:t])
        return (before[-1] + 1) * self._problem.interval_hours if before.size else -math.inf

    def _has_lasted(self, since: float, t: int, hours: float) -> bool:
        return t * self._problem.interval_hours - since >= hours - SOON_HOURS

    def _can_stop(self, run: _Run | None, t: int) -> bool:
        if run is None or self._statuses is None:
            return False
        has_run = self._has_lasted(run.since, t, self._times.min_up_hours)
        return has_run and run.low <= self._stop_mw + _ROUNDING_MW

    def _can_start(self, off_since: float | None, t: int) -> bool:
        if off_since is None or (self._statuses and not self._statuses.may_start[t, self._i]):
            return False
        return self._has_lasted(off_since, t, self._times.min_down_hours)

    def _step(
        self, t: int, run: _Run | None, off_since: float | None
    ) -> tuple[_Run | None, float | None]:
        """How it can be on in interval t, and since when it can be off."""
        hour = t * self._problem.interval_hours
        unit = self._unit
        if self._out[t]:
            return None, hour if off_since is None else off_since
        stopped = hour if off_since is None and self._can_stop(run, t) else off_since
        if run:
            run = self._ramped(run, t)
        elif self._can_start(off_since, t):
            run = _Run(hour, 0.0, _down_from_zone(unit, self._start_mw))
        if run:
            low = min(max(unit.min_mw, run.low), run.high)
            run = _Run(run.since, low, max(min(self._cap_mw[t], run.high), low))
        return run, stopped if self._statuses else None

    def _ramped(self, run: _Run, t: int) -> _Run:
        """From deep in a zone, it takes the quicker way out (dispatch rule 7)."""
        up = self._up
        down = self._down
        if t == 0 and math.isfinite(run.low):
            up = min(up, self._problem.first_rise_mw[self._i])
            down = min(down, self._problem.first_fall_mw[self._i])
        low = _up_from_zone(self._unit, run.low - down)
        high = _down_from_zone(self._unit, run.high + up)
        if low > high:
            leaves_downward = (run.low - high) * up <= (low - run.high) * down
            low = high = run.low - down if leaves_downward else run.high + up
        return _Run(run.since, low, high)

    def _as_settled(
        self, t: int, run: _Run | None, off_since: float | None
    ) -> tuple[_Run | None, float | None]:
        """A status that is settled beats a pin, as does a derate below the unit's minimum."""
        if run is None or off_since is None or self._statuses is None:
            return run, off_since
        if self._problem.max_mw[t, self._i] < self._unit.min_mw:
            return None, off_since
        if self._statuses.must_be_on[t, self._i]:
            return run, None
        return None if self._statuses.must_be_off[t, self._i] else run, off_since

    def _ways_to(self, mw: Floats, is_on: Bools, could_stop: Bools) -> tuple[Bools, Floats]:
        """Where it must be on to reach its next pin, and the most from which it does."""
        climbs = np.zeros_like(is_on)
        most_mw = np.full(len(mw), np.inf)
        low, high = 0.0, math.inf
        for t in reversed(range(len(mw))):
            if self._out[t]:
                low, high = 0.0, math.inf
            elif is_on[t] or math.isnan(mw[t]):
                if is_on[t]:
                    low = high = mw[t]
                most_mw[t] = high
                if high != _OFF:
                    high += self._down
                if t and low > self._start_mw + _ROUNDING_MW:
                    climbs[t - 1] = True
                    low = _up_from_zone(self._unit, low - self._up)
                else:
                    low = 0.0
            else:
                low, high = 0.0, self._stop_mw if could_stop[t] else _OFF
            high = _down_from_zone(self._unit, high)
        return climbs, most_mw
