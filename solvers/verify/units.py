"""Verifying units: what they cost, the reserve that they hold, and their own limits."""

from collections.abc import Mapping
from itertools import zip_longest

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.priority import Kind
from solvers.problem.units import Losses, Unit
from solvers.problem.verdict import TOLERANCE_MW

_BORDER_MW = 1e-9  # this close to the border of two fuels, the cheaper one counts


def hourly_fuel_cost(problem: Problem, mw: Floats, online: Bools) -> Floats:
    """(T,)"""
    by_unit = [fuel_cost(unit, problem.prices, mw[:, i]) for i, unit in enumerate(problem.units)]
    burns = online | (mw > TOLERANCE_MW)
    total: Floats = (np.array(by_unit).T.reshape(mw.shape) * burns).sum(axis=1)
    return total


def fuel_cost(unit: Unit, prices: Mapping[str, Floats], mw: Floats) -> Floats:
    """Beyond the unit's limits, the curve at the nearer limit carries on."""
    inside = mw.clip(unit.min_mw, unit.max_mw)
    cheapest = np.full(len(mw), np.inf)
    for curve, price in zip_longest(unit.curves, unit.fuel_prices):
        cost = curve.constant + curve.linear * mw + curve.quadratic * mw**2
        if curve.ripples:
            phase = curve.valve_frequency * (mw - curve.start_mw)
            cost += np.abs(curve.valve_amplitude * np.sin(phase))
        cost *= prices[price] if price else 1.0
        applies = (inside >= curve.start_mw - _BORDER_MW) & (inside <= curve.end_mw + _BORDER_MW)
        np.minimum(cheapest, cost, out=cheapest, where=applies)
    return cheapest


def loss_mw(losses: Losses | None, mw: Floats) -> Floats:
    """(T,), by Kron's formula: P·B·P + b0·P + b00."""
    if losses is None:
        return np.zeros(len(mw))
    total: Floats = ((mw @ losses.b) * mw).sum(axis=1) + mw @ losses.b0 + losses.b00
    return total


def held_reserve_mw(problem: Problem, mw: Floats, online: Bools) -> Floats:
    """(T, N): the most that each unit could give, less its output, up to its `max_reserve_mw`."""
    most = [0.0 if unit.prohibited_mw else unit.max_reserve_mw for unit in problem.units]
    ceiling_mw = np.where(online, problem.max_mw, 0.0)
    if problem.reserve_within_ramp:
        ceiling_mw = np.minimum(ceiling_mw, _reach_mw(problem, mw, online))
        last_mw = [unit.stop_ceiling_mw(problem.interval_hours) for unit in problem.units]
        ceiling_mw = np.minimum(ceiling_mw, np.where(problem.stops_next(online), last_mw, np.inf))
    held_mw: Floats = (ceiling_mw - mw).clip(0.0, most)
    return held_mw


def _ramp_steps_mw(problem: Problem) -> tuple[Floats, Floats]:
    up = np.array([unit.ramp_up_mw_per_h for unit in problem.units])
    down = np.array([unit.ramp_down_mw_per_h for unit in problem.units])
    return up * problem.interval_hours, down * problem.interval_hours


def _reach_mw(problem: Problem, mw: Floats, online: Bools) -> Floats:
    """The most that each unit could give, from where it was in the interval before."""
    up, _ = _ramp_steps_mw(problem)
    first_mw = problem.initial_mw + np.minimum(up, problem.first_rise_mw)
    ramped_mw = np.vstack([np.where(np.isnan(first_mw), np.inf, first_mw), mw[:-1] + up])
    start_mw = [unit.start_limit_mw(problem.interval_hours) for unit in problem.units]
    return np.where(problem.online_before(online), ramped_mw, start_mw)


def _stop_limit_mw(problem: Problem, online: Bools) -> Floats:
    stop_mw = [unit.stop_limit_mw(problem.interval_hours) for unit in problem.units]
    return np.where(problem.stops_next(online), stop_mw, np.inf)


def _too_steep_mw(problem: Problem, mw: Floats, online: Bools) -> tuple[Floats, Floats]:
    """Up and down. A start or a stop that is too high counts as a ramp."""
    up, down = _ramp_steps_mw(problem)
    before_mw = np.vstack([problem.initial_mw, mw[:-1]])
    was_on = problem.online_before(online)
    fall = np.nan_to_num(before_mw - mw)
    too_steep_up, too_steep_down = mw - _reach_mw(problem, mw, online), fall - down
    too_steep_down[0] = np.maximum(too_steep_down[0], fall[0] - problem.first_fall_mw)
    stop_mw = [unit.stop_limit_mw(problem.interval_hours) for unit in problem.units]
    too_steep_down = np.where(online, too_steep_down, np.nan_to_num(before_mw) - stop_mw)
    too_steep_down[~was_on | problem.out] = 0.0
    last_rise = np.where(online[-1], np.nan_to_num(problem.final_mw - mw[-1]), 0.0)
    start_mw = [unit.start_limit_mw(problem.interval_hours) for unit in problem.units]
    next_start = np.nan_to_num(problem.final_mw) - start_mw
    last_up = np.where(problem.switchable & ~online[-1], next_start, last_rise - up)
    last_down = np.maximum(-last_rise - down, mw[-1] - _stop_limit_mw(problem, online)[-1])
    too_steep_up[-1] = np.maximum(too_steep_up[-1], last_up)
    too_steep_down[-1] = np.maximum(too_steep_down[-1], last_down)
    return too_steep_up, too_steep_down


def unit_excess_mw(problem: Problem, mw: Floats, online: Bools) -> dict[Kind, Floats]:
    """By how much each setpoint passes each kind of limit; not positive where it holds."""
    depth = np.zeros_like(mw)
    for i, unit in enumerate(problem.units):
        for low, high in unit.prohibited_mw:
            depth[:, i] = np.maximum(depth[:, i], np.minimum(mw[:, i] - low, high - mw[:, i]))
    too_steep_up, too_steep_down = _too_steep_mw(problem, mw, online)
    should_run = online | (problem.must_run & ~problem.out)
    return {
        Kind.ABOVE_MAX: mw - np.where(online, problem.max_mw, 0.0),
        Kind.BELOW_MIN: np.where(should_run, problem.min_mw, 0.0) - mw,
        Kind.ZONE: depth,
        Kind.RAMP_UP: too_steep_up,
        Kind.RAMP_DOWN: too_steep_down,
    }
