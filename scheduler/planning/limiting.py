"""What holds each unit where it is, in a word."""

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution
from solvers.problem.verdict import TOLERANCE_MW


def limited_by(problem: Problem, solution: Solution, t: int) -> list[str | None]:
    """For each unit in interval t, the first limit that it touches; None if only cost decides."""
    setpoints_mw, online, hours = solution.setpoints_mw, solution.online, problem.interval_hours
    units, mw = problem.units, setpoints_mw[t]
    is_starting = problem.switchable & ~problem.online_before(online)[t]
    up = np.array([unit.ramp_up_mw_per_h for unit in units]) * problem.interval_hours
    down = np.array([unit.ramp_down_mw_per_h for unit in units]) * problem.interval_hours
    rise = mw - (setpoints_mw[t - 1] if t else problem.initial_mw)
    is_last = t + 1 == len(setpoints_mw)
    next_rise = (problem.final_mw if is_last else setpoints_mw[t + 1]) - mw
    if not is_last:
        next_rise[~online[t + 1]] = 0.0

    def at(values: Floats, limit: Floats | list[float]) -> Bools:
        touches: Bools = np.abs(values - limit) <= TOLERANCE_MW
        return touches

    zone_edges = [
        any(abs(edge - own) <= TOLERANCE_MW for zone in unit.prohibited_mw for edge in zone)
        for unit, own in zip(units, mw, strict=True)
    ]
    touches: dict[str, Bools | list[bool]] = {
        "outage": problem.out[t],
        "off": ~online[t],
        "maximum": at(mw, [unit.max_mw for unit in units]),
        "minimum": at(mw, [unit.min_mw for unit in units]),
        "available_maximum": at(mw, problem.max_mw[t]),
        "must_run_minimum": at(mw, problem.min_mw[t]),
        "start": is_starting & at(mw, [unit.start_limit_mw(hours) for unit in units]),
        "stop": problem.stops_next(online)[t]
        & at(mw, [unit.stop_limit_mw(hours) for unit in units]),
        "ramp_up": at(rise, up if t else np.minimum(up, problem.first_rise_mw)),
        "ramp_down": at(-rise, down if t else np.minimum(down, problem.first_fall_mw)),
        "zone": zone_edges,
        "next_ramp": at(next_rise, up) | at(-next_rise, down),
    }
    return [next((word for word, on in touches.items() if on[i]), None) for i in range(len(units))]
