"""Verifying a schedule: its true cost, and every limit that it breaks."""

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.units import Losses, Unit
from solvers.problem.verdict import TOLERANCE_MW, Kind, Verdict, Violation

_BORDER_MW = 1e-9  # this close to the border of two fuels, the cheaper one counts


def verify_schedule(problem: Problem, setpoints_mw: Floats) -> Verdict:
    """`setpoints_mw` has the shape (T, N)."""
    if setpoints_mw.shape != problem.max_mw.shape or not np.isfinite(setpoints_mw).all():
        raise ValueError("a schedule needs one finite setpoint for each unit and interval")
    lost_mw = loss_mw(problem.losses, setpoints_mw)
    excess_mw = setpoints_mw.sum(axis=1) - lost_mw - problem.demand_mw
    excess_mw[np.abs(excess_mw) <= TOLERANCE_MW] = 0.0
    held_mw = _reserve_mw(problem, setpoints_mw)
    of_fleet = {
        Kind.RESERVE: problem.reserve_mw - held_mw,
        Kind.SHORTFALL: -excess_mw,
        Kind.SURPLUS: excess_mw,
    }
    violations = [
        Violation(int(t), None, kind, float(amount_mw[t]))
        for kind, amount_mw in of_fleet.items()
        for t in np.flatnonzero(amount_mw > TOLERANCE_MW)
    ] + [
        Violation(int(t), problem.units[i].name, kind, float(amount_mw[t, i]))
        for kind, amount_mw in _unit_excess_mw(problem, setpoints_mw).items()
        for t, i in np.argwhere(amount_mw > TOLERANCE_MW)
    ]
    hourly = np.column_stack(
        [_hourly_cost(unit, setpoints_mw[:, i]) for i, unit in enumerate(problem.units)]
    )
    hourly[problem.out & (setpoints_mw <= TOLERANCE_MW)] = 0.0
    return Verdict(
        interval_cost=hourly.sum(axis=1) * problem.interval_hours,
        loss_mw=lost_mw,
        shortfall_mw=np.where(excess_mw < 0, -excess_mw, 0.0),
        surplus_mw=np.where(excess_mw > 0, excess_mw, 0.0),
        held_reserve_mw=held_mw,
        violations=tuple(sorted(violations, key=lambda violation: violation.interval)),
    )


def _hourly_cost(unit: Unit, mw: Floats) -> Floats:
    """Beyond the unit's limits, the curve at the nearer limit carries on."""
    inside = mw.clip(unit.min_mw, unit.max_mw)
    cheapest = np.full(len(mw), np.inf)
    for curve in unit.curves:
        cost = curve.constant + curve.linear * mw + curve.quadratic * mw**2
        if curve.ripples:
            phase = curve.valve_frequency * (mw - curve.start_mw)
            cost += np.abs(curve.valve_amplitude * np.sin(phase))
        applies = (inside >= curve.start_mw - _BORDER_MW) & (inside <= curve.end_mw + _BORDER_MW)
        np.minimum(cheapest, cost, out=cheapest, where=applies)
    return cheapest


def loss_mw(losses: Losses | None, mw: Floats) -> Floats:
    if losses is None:
        return np.zeros(len(mw))
    total: Floats = ((mw @ losses.b) * mw).sum(axis=1) + mw @ losses.b0 + losses.b00
    return total


def _reserve_mw(problem: Problem, mw: Floats) -> Floats:
    most = [0.0 if unit.prohibited_mw else unit.max_reserve_mw for unit in problem.units]
    total: Floats = (problem.max_mw - mw).clip(0.0, most).sum(axis=1)
    return total


def _unit_excess_mw(problem: Problem, mw: Floats) -> dict[Kind, Floats]:
    """By how much each setpoint passes each kind of limit; not positive where it holds."""
    units, out = problem.units, problem.out
    up = np.array([unit.ramp_up_mw_per_h for unit in units]) * problem.interval_hours
    down = np.array([unit.ramp_down_mw_per_h for unit in units]) * problem.interval_hours
    rise = np.nan_to_num(mw - np.vstack([problem.initial_mw, mw[:-1]]))
    was_out = np.vstack([problem.initially_out, out[:-1]])
    return_limit = np.maximum(up, [unit.min_mw for unit in units])
    depth = np.zeros_like(mw)
    for i, unit in enumerate(units):
        for low, high in unit.prohibited_mw:
            depth[:, i] = np.maximum(depth[:, i], np.minimum(mw[:, i] - low, high - mw[:, i]))
    too_steep_up, too_steep_down = np.where(was_out, mw - return_limit, rise - up), -rise - down
    too_steep_up[0] = np.maximum(too_steep_up[0], rise[0] - problem.first_rise_mw)
    too_steep_down[0] = np.maximum(too_steep_down[0], -rise[0] - problem.first_fall_mw)
    too_steep_down[was_out | out] = 0.0
    last_rise = np.where(out[-1], 0.0, np.nan_to_num(problem.final_mw - mw[-1]))
    too_steep_up[-1] = np.maximum(too_steep_up[-1], last_rise - up)
    too_steep_down[-1] = np.maximum(too_steep_down[-1], -last_rise - down)
    return {
        Kind.ABOVE_MAX: mw - problem.max_mw,
        Kind.BELOW_MIN: np.where(out, 0.0, problem.min_mw) - mw,
        Kind.ZONE: depth,
        Kind.RAMP_UP: too_steep_up,
        Kind.RAMP_DOWN: too_steep_down,
    }
