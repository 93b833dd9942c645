"""What each unit can give while it is on, whichever statuses are chosen."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.reserve import most_reserve_mw
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem


class Ranges(NamedTuple):
    """In MW. A limit that a unit's ramp cannot keep is widened to what it can."""

    low: Floats  # (N, T), as are the next two
    high: Floats
    ceiling: Floats  # the most that output and reserve come to together
    up: Floats  # (N,), as are the rest; all are finite
    down: Floats
    start: Floats  # the most in the first interval of a run
    stop: Floats  # the most in the last
    stop_ceiling: Floats  # and with its reserve, where that must be within a ramp
    first_low: Floats  # the window in interval 0, if it was on before
    first_high: Floats
    most_reserve: Floats


def find_ranges(problem: Problem, floor_mw: Floats) -> Ranges:
    """`floor_mw` (T, N) is the least that each can give if it is on as early as it can be."""
    units = problem.units
    hours = problem.interval_hours
    rated_min, rated_max = np.array([(unit.min_mw, unit.max_mw) for unit in units], float).T
    top = np.fmax(rated_max, problem.initial_mw)
    up = np.minimum([unit.ramp_up_mw_per_h * hours for unit in units], top)
    down = np.minimum([unit.ramp_down_mw_per_h * hours for unit in units], top)
    stop = np.minimum([unit.stop_limit_mw(hours) for unit in units], top)
    stop_ceiling = np.minimum([unit.stop_ceiling_mw(hours) for unit in units], top)
    high = np.maximum(problem.max_mw, rated_min)
    low = np.minimum(problem.min_mw, np.where(floor_mw > 0, np.minimum(floor_mw, high), high))
    ceiling = np.maximum(high, floor_mw)
    stops_after = problem.stops_next(np.ones_like(problem.out))
    high = np.maximum(np.where(stops_after, np.minimum(high, stop), high), floor_mw)
    if problem.reserve_within_ramp:
        ceiling = np.where(stops_after, np.minimum(ceiling, stop_ceiling), ceiling).clip(min=high)
    return Ranges(
        low=np.ascontiguousarray(np.minimum(low, high).T),
        high=np.ascontiguousarray(high.T),
        ceiling=np.ascontiguousarray(ceiling.T),
        up=up,
        down=down,
        start=np.minimum([unit.start_limit_mw(hours) for unit in units], top),
        stop=stop,
        stop_ceiling=stop_ceiling,
        first_low=np.fmax(problem.initial_mw - np.minimum(down, problem.first_fall_mw), 0.0),
        first_high=np.fmin(problem.initial_mw + np.minimum(up, problem.first_rise_mw), top),
        most_reserve=np.minimum(most_reserve_mw(problem), top),
    )


def lead_in(need_mw: Floats, first_mw: Floats, step_mw: Floats) -> Bools:
    """Where a unit must already be on to give `need_mw` later, which is 0 or less for no need.

    Time is the last axis. It gives `first_mw` as it starts, and `step_mw` more each interval.
    """
    climbed_mw = np.arange(need_mw.shape[-1]) * step_mw
    latest = np.maximum.accumulate((need_mw - climbed_mw)[..., ::-1], axis=-1)[..., ::-1]
    too_high = np.zeros(need_mw.shape, dtype=np.bool_)
    too_high[..., :-1] = (latest + climbed_mw > first_mw + 1e-9)[..., 1:]
    return too_high
