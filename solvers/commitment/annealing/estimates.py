"""What other statuses near a candidate's would cost, taking each interval by itself.

By duality, the cost of dispatching the units that are on is the greatest over all prices of

    row(price) = price · demand + Σ_i (toll + min over P of (cost(P) - price · gain · P))

With a short list of prices about the candidate's, a unit that starts or stops just adds or takes
away its term at each. Two more columns of the row tell whether reserve lacks:

    WITH_RESERVE = Σ_i the most of output plus reserve - (demand + reserve)
    RESERVE      = Σ_i the most reserve - reserve

Ramps count from a start, to a stop, and from the candidate's outputs.
"""

from typing import NamedTuple

import numpy as np

from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.commitment.lagrangian.levels import Levels
from solvers.commitment.lagrangian.market import Needs
from solvers.commitment.lagrangian.sweeps import AVAILABLE, ENERGY
from solvers.commitment.statuses.candidates import Candidate
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.jit import step

_OFFSETS = np.concatenate([np.geomspace(0.002, 1.0, 13), [3.0, 30.0]])  # of a usual price
PRICES = 2 * len(_OFFSETS)
WITH_RESERVE, RESERVE, COLUMNS = range(PRICES, PRICES + 3)
_MOST, _CEILING = range(2)  # a unit's limits: of its output, and of that plus reserve


class Estimates(NamedTuple):
    """For the M units whose statuses may change."""

    units: Ints  # (M,)
    price: Floats  # (T, PRICES)
    gain: Floats  # (M, T), as are the next four
    toll: Floats
    low: Floats
    high: Floats
    ceiling: Floats
    best_mw: Floats  # (M, T, PRICES): the output at each price
    value: Floats  # (M, T, PRICES): its priced cost
    rest: Floats  # (T, COLUMNS): the other units, less the needs


class Freed(NamedTuple):
    """The units whose statuses may change."""

    units: Ints
    ignores_outputs: bool  # their ramps from the candidate's; that misjudges less of a large change


def estimate_around(
    plant: FleetTables,
    candidate: Candidate,
    needs: Needs,
    toll: Floats,
    freed: Freed,
    usual_price: float,
) -> Estimates:
    offsets = usual_price * np.concatenate([-_OFFSETS[::-1], _OFFSETS])
    price = candidate.first.answer.prices.energy[:, None] + offsets
    low, high, ceiling = windows(plant, candidate, freed)
    is_held_on = candidate.online.copy()
    is_held_on[freed.units] = False

    def respond(i: int) -> _Response:
        return _response(plant.levels, i, price * needs.gain[i, :, None], low[i], high[i])

    reserve_mw = (ceiling - low).clip(0.0, plant.ranges.most_reserve[:, None])
    with_reserve_mw = np.minimum(ceiling, high + reserve_mw) - (1 - needs.gain) * high
    rest = np.empty((len(price), COLUMNS))
    rest[:, WITH_RESERVE] = (is_held_on * with_reserve_mw).sum(axis=0) - needs.mw[AVAILABLE]
    rest[:, RESERVE] = (is_held_on * reserve_mw).sum(axis=0) - needs.reserve_mw
    rest[:, :PRICES] = price * needs.mw[ENERGY, :, None]
    for i in np.flatnonzero(is_held_on.any(axis=1)).tolist():
        rest[:, :PRICES] += np.where(is_held_on[i, :, None], respond(i).value, 0.0)
    responses = [respond(i) for i in freed.units]
    return Estimates(
        units=freed.units,
        price=price,
        gain=needs.gain[freed.units],
        toll=toll[freed.units],
        low=low[freed.units],
        high=high[freed.units],
        ceiling=ceiling[freed.units],
        best_mw=np.array([response.best_mw for response in responses]),
        value=np.array([response.value for response in responses]),
        rest=rest,
    )


class _Response(NamedTuple):
    best_mw: Floats  # (T, PRICES), as is the next
    value: Floats


def _response(levels: Levels, i: int, paid: Floats, low: Floats, high: Floats) -> _Response:
    """Unit i's best output between `low` and `high` (T,), when each MWh is `paid` (T, PRICES)."""
    mw = levels.mw[levels.first[i] : levels.first[i + 1]]
    scale = levels.scale[i, :, None]
    slope = (paid - levels.per_mwh[i, :, None]) / scale  # of its shape, where it breaks even
    best_mw = np.empty_like(paid)
    of_shape = np.empty_like(paid)
    shapes = set(levels.cost_first[i].tolist())
    for first in shapes:
        t = levels.cost_first[i] == first if len(shapes) > 1 else slice(None)
        cost = levels.cost[first : first + len(mw)]
        unlimited_mw = mw[np.searchsorted(np.diff(cost) / np.diff(mw), slope[t])]
        best_mw[t] = np.minimum(np.maximum(unlimited_mw, low[t, None]), high[t, None])
        of_shape[t] = np.interp(best_mw[t], mw, cost)
    return _Response(best_mw, scale * (of_shape - slope * best_mw))


def windows(
    plant: FleetTables, candidate: Candidate, freed: Freed
) -> tuple[Floats, Floats, Floats]:
    """Each unit's range and ceiling, between the candidate's outputs before and after."""
    ranges = plant.ranges
    online = candidate.online
    up, down = ranges.up[:, None], ranges.down[:, None]
    mw = np.where(online, candidate.first.schedule.T, np.nan)
    unknown = np.full((len(mw), 1), np.nan)
    before, after = np.hstack([unknown, mw[:, :-1]]), np.hstack([mw[:, 1:], unknown])
    if plant.within_ramp:
        before = np.where(online, before, np.fmax(before, ranges.low))
    if freed.ignores_outputs:
        before[freed.units] = after[freed.units] = np.nan
    reach = before + up
    floor = np.fmax(before - down, after - up)
    runs_on = plant.rules.was_on != 0
    reach[:, 0] = np.where(runs_on, ranges.first_high, ranges.start)
    floor[:, 0] = np.fmax(floor[:, 0], runs_on * ranges.first_low)
    low = np.fmax(ranges.low, floor).clip(max=ranges.high)
    high = np.fmin(np.fmin(ranges.high, reach), after + down).clip(min=low)
    ceiling = np.fmin(ranges.ceiling, reach) if plant.within_ramp else ranges.ceiling
    return low, high, ceiling.clip(min=high)


@step
def trace_limits(
    plant: FleetTables, estimates: Estimates, m: int, online: Bools, limits: Floats
) -> None:
    """Fill `limits` (T, 2) with the most output of unit m and its ceiling; -1 where it is off."""
    ranges = plant.ranges
    i = estimates.units[m]
    count = len(online)
    reach_mw = ranges.start[i] if plant.rules.was_on[i] == 0 else np.inf
    for t in range(count):
        if online[t]:
            ceiling_mw = estimates.ceiling[m, t]
            limits[t, _MOST] = min(estimates.high[m, t], reach_mw)
            limits[t, _CEILING] = min(ceiling_mw, reach_mw) if plant.within_ramp else ceiling_mw
            reach_mw += ranges.up[i]
        else:
            limits[t, _MOST] = limits[t, _CEILING] = -1.0
            reach_mw = ranges.start[i]
    reach_mw = np.inf
    for t in range(count - 1, -1, -1):
        if online[t]:
            limits[t, _MOST] = min(limits[t, _MOST], reach_mw)
            if plant.within_ramp and reach_mw == ranges.stop[i]:
                limits[t, _CEILING] = min(limits[t, _CEILING], ranges.stop_ceiling[i])
            reach_mw += ranges.down[i]
        else:
            reach_mw = np.inf if plant.rules.out[i, t] else ranges.stop[i]


class Part(NamedTuple):
    """Unit m's part in the row of interval t, at some of its prices."""

    m: int
    t: int
    first: int
    end: int


@step
def add_part(
    plant: FleetTables, estimates: Estimates, part: Part, limits: Floats, sign: float, row: Floats
) -> None:
    """Add a unit's terms to a row, or take them away with a `sign` of -1."""
    m, t, first, end = part
    most_mw = limits[_MOST]
    ceiling_mw = limits[_CEILING]
    if most_mw < 0:
        return
    i = estimates.units[m]
    gain = estimates.gain[m, t]
    toll = estimates.toll[m, t]
    cut_mw = most_mw if most_mw < estimates.high[m, t] else np.inf
    cost = _cost_at(plant, i, t, most_mw) if cut_mw < np.inf else 0.0
    for k in range(first, end):
        cut = cost - estimates.price[t, k] * gain * most_mw
        whole = estimates.value[m, t, k]
        row[k] += sign * (toll + (cut if estimates.best_mw[m, t, k] > cut_mw else whole))
    reserve_mw = min(ceiling_mw - min(estimates.low[m, t], most_mw), plant.ranges.most_reserve[i])
    row[WITH_RESERVE] += sign * (min(ceiling_mw, most_mw + reserve_mw) - (1 - gain) * most_mw)
    row[RESERVE] += sign * reserve_mw


@step
def _cost_at(plant: FleetTables, i: int, t: int, mw: float) -> float:
    levels = plant.levels
    n = plant.levels.first[i]
    while n + 1 < levels.first[i + 1] and levels.mw[n + 1] <= mw:
        n += 1
    k = levels.cost_first[i, t] + n - levels.first[i]
    of_shape = levels.cost[k]
    if n + 1 < levels.first[i + 1]:
        share = (mw - levels.mw[n]) / (levels.mw[n + 1] - levels.mw[n])
        of_shape += share * (levels.cost[k + 1] - of_shape)
    return float(levels.scale[i, t] * of_shape + levels.per_mwh[i, t] * mw)


@step
def clearing(row: Floats, first: int, end: int) -> int:
    """Which of these prices gives the greatest sum. Of all prices, that sum is the cost."""
    best = first
    for k in range(first + 1, end):
        best = k if row[k] > row[best] else best
    return best


@step
def lacking_reserve_mw(row: Floats) -> float:
    return float(max(-min(row[WITH_RESERVE], row[RESERVE]) - 1e-6, 0.0))
