"""Operators' pins over a horizon, and the commitments that a new one revises."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

import solvers
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.actions import Action
from scheduler.domain.records.inputs import Commitment, History, Span
from scheduler.planning.state.trajectory import recovery_time
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.units import Unit
from solvers.problem.verdict import TOLERANCE_MW

_LONGEST_NOTICE_HOURS = 168


def _holding(pins: Sequence[Action], interval: Span, now: datetime) -> dict[str, Action]:
    """By member, the newest pin that overlaps what is left of an interval."""
    left = max(interval.start, now), interval.end
    return {pin.subject: pin for pin in sorted(pins, key=lambda p: p.id) if pin.overlaps(*left)}


def pinned_mw(fleet: Fleet, history: History, intervals: Sequence[Span], now: datetime) -> Floats:
    """(T, M): NaN where a member is free."""
    column = {name: k for k, name in enumerate(fleet.member_names)}
    pins_mw = np.full((len(intervals), len(column)), np.nan)
    for t, interval in enumerate(intervals if history.pins else ()):
        for name, pin in _holding(history.pins, interval, now).items():
            if name in column:
                pins_mw[t, column[name]] = pin.mw
    return pins_mw


def way_back(unit: Unit, interval: timedelta) -> timedelta:
    """How long after a pin a unit may still be below a must-run minimum.

    A commitment or two may keep the pin. A unit that was off then rests, gets notice and climbs.
    """
    if unit.switching is None:
        return recovery_time(unit) + 3 * interval
    notice = timedelta(hours=min(unit.switching.notice_hours, _LONGEST_NOTICE_HOURS))
    return 2 * recovery_time(unit) + notice + 4 * interval


def without_beaten_minimums(problem: Problem, history: History, since: datetime) -> Problem:
    """A pin beats a must-run minimum, and so does the way back from one that ended lately."""
    over = sorted((pin.holds_until, pin.subject) for pin in history.pins)
    ago = {name: since - end for end, name in over if end <= since}
    interval = timedelta(hours=problem.interval_hours)
    released = [
        i
        for i, unit in enumerate(problem.units)
        if unit.name in ago and ago[unit.name] <= way_back(unit, interval)
    ]
    if problem.pinned_mw is None and not released:
        return problem
    if (pins_mw := problem.pinned_mw) is None:
        pins_mw = np.full((len(problem.demand_mw), len(problem.member_names)), np.nan)
    eased = solvers.find_trajectories(problem, pins_mw, released).eased
    return replace(problem, min_mw=eased.min_mw, must_run=eased.must_run)


def is_newly_pinned(history: History, commitment: Commitment, now: datetime) -> bool:
    """Whether a pin that its run did not know of asks for something else (dispatch rule 2)."""
    fleet = history.fleets[commitment.fleet_version]
    switchable = {unit.name for unit in fleet.units if unit.switchable}
    for name, pin in _holding(history.pins, Span(commitment.start, commitment.end), now).items():
        if pin.id > commitment.last_action_id and name in commitment.setpoints_mw:
            idles = name in switchable and pin.mw == 0 and commitment.statuses[name].online
            if idles or abs(commitment.setpoints_mw[name] - pin.mw) > TOLERANCE_MW:
                return True
    return False


def defies_a_pin(problem: Problem) -> bool:
    """Whether a unit is held on where it is pinned at 0, or off where it is pinned above."""
    if problem.pinned_mw is None or (statuses := problem.statuses) is None:
        return False
    mw = np.where(problem.out, np.nan, problem.pinned_mw[:, : len(problem.units)])
    return bool((statuses.must_be_on & (mw <= 0) | statuses.must_be_off & (mw > 0)).any())
