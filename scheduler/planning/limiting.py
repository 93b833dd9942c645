"""What holds each member where it is, in a word."""

from collections.abc import Mapping

import numpy as np

from scheduler.domain.records.inputs import LINE_PREFIX
from scheduler.planning.members.pins import allowed_mw
from scheduler.planning.plan import Plan
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution
from solvers.problem.verdict import TOLERANCE_MW

_Touches = Mapping[str, Bools | list[bool]]


def limited_by(plan: Plan, solution: Solution, t: int) -> list[str | None]:
    """For each member in interval t, the first limit that it touches; None if only cost decides."""
    problem, mw = plan.problem, solution.setpoints_mw[t]
    words = _first(_of_units(problem, solution, t))
    words += _first(_of_stores(plan, mw, solution.verdict.stored_mwh[t], t)) + _first(
        _of_ties(plan, mw, t)
    )
    for k in _at_their_pins(problem, solution, t):
        words[k] = "outage" if plan.is_out[t, k] else "pin"
    if not (problem.grid and solution.congestion):
        return words
    names, lines = problem.grid.network.lines, solution.congestion.limiting_line[t]
    return [
        word or (LINE_PREFIX + names[line] if line >= 0 else None)
        for word, line in zip(words, lines, strict=True)
    ]


def _at_their_pins(problem: Problem, solution: Solution, t: int) -> list[int]:
    if problem.pinned_mw is None:
        return []
    pins_mw, mw = problem.pinned_mw[t], solution.setpoints_mw[t]
    pinned = np.flatnonzero(~np.isnan(pins_mw)).tolist()
    return [k for k in pinned if abs(mw[k] - allowed_mw(problem, k, pins_mw[k])) <= TOLERANCE_MW]


def _first(touches: _Touches) -> list[str | None]:
    return [
        next((word for word, is_at in zip(touches, own, strict=True) if is_at), None)
        for own in zip(*touches.values(), strict=True)
    ]


def _at(values: Floats, limit: Floats | list[float]) -> Bools:
    touches: Bools = np.abs(values - limit) <= TOLERANCE_MW
    return touches


def _of_stores(plan: Plan, setpoints_mw: Floats, mwh: Floats, t: int) -> _Touches:
    if plan.stores is None:
        return {}
    storage, columns = plan.stores.storage, plan.problem.store_columns
    mw, stores = setpoints_mw[columns], storage.stores
    is_capped = _at(mw, storage.max_discharge_mw[t]) | _at(-mw, storage.max_charge_mw[t])
    is_moving = np.abs(mw) > TOLERANCE_MW
    return {
        "outage": plan.is_out[t, columns],
        "max_discharge": is_moving & _at(mw, [store.max_discharge_mw for store in stores]),
        "max_charge": is_moving & _at(-mw, [store.max_charge_mw for store in stores]),
        "available_maximum": is_moving & is_capped,
        "empty": mwh - [store.min_mwh for store in stores] <= TOLERANCE_MW,
        "full": mwh - [store.max_mwh for store in stores] >= -TOLERANCE_MW,
    }


def _of_ties(plan: Plan, setpoints_mw: Floats, t: int) -> _Touches:
    if (trade := plan.problem.trade) is None:
        return {}
    mw = setpoints_mw[columns := plan.problem.tie_columns]
    is_capped = _at(mw, trade.max_import_mw[t]) | _at(-mw, trade.max_export_mw[t])
    is_moving = np.abs(mw) > TOLERANCE_MW
    return {
        "outage": plan.is_out[t, columns],
        "max_import": is_moving & _at(mw, [tie.max_import_mw for tie in trade.ties]),
        "max_export": is_moving & _at(-mw, [tie.max_export_mw for tie in trade.ties]),
        "available_maximum": is_moving & is_capped,
    }


def _of_units(problem: Problem, solution: Solution, t: int) -> _Touches:
    units, online, hours = problem.units, solution.online, problem.interval_hours
    setpoints_mw = solution.setpoints_mw[:, : len(units)]
    mw = setpoints_mw[t]
    is_starting = problem.switchable & ~problem.online_before(online)[t]
    up = np.array([unit.ramp_up_mw_per_h for unit in units]) * problem.interval_hours
    down = np.array([unit.ramp_down_mw_per_h for unit in units]) * problem.interval_hours
    rise = mw - (setpoints_mw[t - 1] if t else problem.initial_mw)
    is_last = t + 1 == len(setpoints_mw)
    next_rise = (problem.final_mw if is_last else setpoints_mw[t + 1]) - mw
    if not is_last:
        next_rise[~online[t + 1]] = 0.0
    zone_edges = [
        any(abs(edge - own) <= TOLERANCE_MW for zone in unit.prohibited_mw for edge in zone)
        for unit, own in zip(units, mw, strict=True)
    ]
    return {
        "outage": problem.out[t],
        "off": ~online[t],
        "maximum": _at(mw, [unit.max_mw for unit in units]),
        "minimum": _at(mw, [unit.min_mw for unit in units]),
        "available_maximum": _at(mw, problem.max_mw[t]),
        "must_run_minimum": _at(mw, problem.min_mw[t]),
        "start": is_starting & _at(mw, [unit.start_limit_mw(hours) for unit in units]),
        "stop": problem.stops_next(online)[t]
        & _at(mw, [unit.stop_limit_mw(hours) for unit in units]),
        "ramp_up": _at(rise, up if t else np.minimum(up, problem.first_rise_mw)),
        "ramp_down": _at(-rise, down if t else np.minimum(down, problem.first_fall_mw)),
        "zone": zone_edges,
        "next_ramp": _at(next_rise, up) | _at(-next_rise, down),
    }
