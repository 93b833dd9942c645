"""What units that are on can give between them, taking each interval by itself."""

import numpy as np

from solvers.commitment.statuses.ranges import Ranges
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.problem.arrays import Bools, Floats

# Output; that and reserve; reserve; reserve while the output is steady; the least output, negated.
MOST, WITH_RESERVE, RESERVE, STEADY_RESERVE, LEAST = range(5)


def needs_mw(uc: UnitCommitment) -> Floats:
    """(5, T): what the sums of `capacity_mw` must surely reach, if there are no losses."""
    demand_mw = uc.problem.demand_mw
    reserve_mw = uc.problem.reserve_mw
    return np.array([demand_mw, demand_mw + reserve_mw, reserve_mw, 0 * reserve_mw, -demand_mw])


def capacity_mw(uc: UnitCommitment, online: Bools, units: slice = slice(None)) -> Floats:
    """(5, units, T), for the statuses of these units. Ramps from a start and to a stop count."""
    ranges = Ranges._make(values[units] for values in uc.ranges)
    up, down = ranges.up[:, None], ranges.down[:, None]
    count = online.shape[1]
    t = np.arange(count)
    last_off = np.maximum.accumulate(np.where(online, -1, t), axis=1)
    runs_on = (last_off < 0) & (uc.rules.was_on[units, None] != 0)
    first_mw = np.where(runs_on, ranges.first_high[:, None], ranges.start[:, None])
    risen = first_mw + (t - last_off - 1) * up
    next_off = np.minimum.accumulate(np.where(online, count, t)[:, ::-1], axis=1)[:, ::-1]
    is_out = np.take_along_axis(uc.rules.out[units], next_off.clip(max=count - 1), axis=1)
    last_mw = np.where((next_off == count) | is_out, np.inf, ranges.stop[:, None])
    falling = last_mw + (next_off - t - 1) * down
    least = np.maximum(ranges.low, np.where(runs_on, ranges.first_low[:, None] - t * down, 0.0))
    most = np.minimum(np.minimum(risen, falling), ranges.high).clip(min=least)
    ceiling = ranges.ceiling
    if uc.problem.reserve_within_ramp:
        stops_next = (next_off == t + 1) & np.isfinite(last_mw)
        last_ceiling = np.where(stops_next, ranges.stop_ceiling[:, None], np.inf)
        ceiling = np.minimum(last_ceiling, ceiling.clip(max=risen))
    reserve = (ceiling - least).clip(0.0, ranges.most_reserve[:, None])
    steady = np.minimum(reserve, up) if uc.problem.reserve_within_ramp else reserve
    with_reserve = ceiling.clip(most, most + reserve)
    capacity: Floats = online * np.array([most, with_reserve, reserve, steady, -least])
    return capacity
