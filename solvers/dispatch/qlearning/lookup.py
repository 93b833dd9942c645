"""Reading a schedule out of the table."""

import math

import numpy as np

from solvers.kernels.costs import unit_cost
from solvers.kernels.limits import zone_at
from solvers.kernels.losses import deliver, move_to_deliver, self_loss
from solvers.kernels.packed import FEASIBLE_MW, Packed
from solvers.kernels.repair import Workspace, new_workspace, open_windows, repair
from solvers.problem.arrays import Floats
from solvers.problem.qtable import QTable
from solvers.runtime.jit import copy_into, kernel, step

_MOST_LOSS_TURNS = 8
_MOST_SWEEPS = 8


def look_up(packed: Packed, table: QTable, feasible: Floats) -> Floats:
    """A feasible schedule from the table. Any `feasible` one supplies the first look-ahead."""
    schedule = feasible.copy()
    costs = np.full(len(schedule), np.inf)
    trial = np.empty(schedule.shape[1])
    _sweep(packed, table, schedule, costs, trial, new_workspace(packed))
    return schedule


@kernel
def _sweep(
    packed: Packed, table: QTable, schedule: Floats, costs: Floats, trial: Floats, work: Workspace
) -> None:
    """Look each interval up between its neighbours, forward and back while that gains."""
    intervals = len(schedule)
    for sweep in range(_MOST_SWEEPS if intervals > 1 else 1):
        gained = False
        for turn in range(intervals):
            t = intervals - 1 - turn if sweep % 2 else turn
            before = schedule[t - 1] if t > 0 else work.anywhere
            after = schedule[t + 1] if t + 1 < intervals else work.anywhere
            open_windows(packed, t, before, after, work)
            loss_mw = 0.0
            for _ in range(_MOST_LOSS_TURNS):
                _retrieve(packed, table, packed.demand_mw[t] + loss_mw, work, trial)
                need_mw = packed.demand_mw[t] - deliver(packed.kron, trial, work.gain)
                first = _cheapest_to_move(packed, t, need_mw, work, trial)
                unmet_mw = repair(packed, t, trial, work, first)
                cost = total_mw = 0.0
                for i in range(len(trial)):
                    cost += unit_cost(packed.costs, t, i, trial[i])
                    total_mw += trial[i]
                if unmet_mw <= FEASIBLE_MW and cost < costs[t] - 1e-12 * abs(cost):
                    costs[t] = cost
                    gained = True
                    copy_into(schedule[t], trial)
                earlier_mw = loss_mw
                loss_mw = total_mw - packed.demand_mw[t]
                if abs(loss_mw - earlier_mw) < 0.01 * table.step_mw:
                    break
        if not gained:
            break


@step
def _retrieve(
    packed: Packed, table: QTable, left_mw: float, work: Workspace, output: Floats
) -> None:
    """Take the greedy action at each stage, among those that the windows and zones allow."""
    least_mw = most_mw = base_mw = 0.0  # of the units still to come
    for i in range(len(output)):
        least_mw, most_mw = least_mw + work.low[i], most_mw + work.high[i]
        base_mw += min(table.min_mw[i], work.high[i])
    for i in range(len(output)):
        state = min(max(int((left_mw - base_mw) / table.step_mw + 0.5), 0), table.last_state[i])
        least_mw, most_mw = least_mw - work.low[i], most_mw - work.high[i]
        base_mw -= min(table.min_mw[i], work.high[i])
        low = min(max(left_mw - most_mw, work.low[i]), work.high[i])
        high = max(min(left_mw - least_mw, work.high[i]), low)
        output[i] = _greedy(packed, table, i, state, low, high) if low < high else low
        left_mw -= output[i]


@step
def _greedy(packed: Packed, table: QTable, i: int, state: int, low: float, high: float) -> float:
    """The ends of the window count too, at values interpolated between two actions."""
    top = table.top[i]
    row = table.first[i] + state * (top + 1)
    first = table.first_action[i]
    start, end = (low - table.min_mw[i]) / table.step_mw, (high - table.min_mw[i]) / table.step_mw
    best_mw, least = (low if state <= start else high), math.inf
    for action in range(max(int(start) - 1, 0), min(int(end) + 2, top) + 1):
        mw, q = table.action_mw[first + action], table.q[row + action]
        if not low - FEASIBLE_MW <= mw <= high + FEASIBLE_MW:
            edge, inward = (low, action + 1) if mw < low else (high, action - 1)
            if not 0 <= inward <= top:
                continue
            share = (edge - mw) / (table.action_mw[first + inward] - mw)
            if not 0.0 <= share <= 1.0:
                continue
            mw, q = edge, q + share * (table.q[row + inward] - q)
        if q < least and zone_at(packed.limits.zones, i, mw) < 0:
            best_mw, least = mw, q
    return min(max(best_mw, low), high)


@step
def _cheapest_to_move(
    packed: Packed, t: int, need_mw: float, work: Workspace, output: Floats
) -> int:
    """The unit that can take the part finer than the step at least cost."""
    best, least = 0, math.inf
    if abs(need_mw) > FEASIBLE_MW:
        for i in range(len(output)):
            mw = output[i] + move_to_deliver(need_mw, work.gain[i], self_loss(packed.kron, i))
            if work.low[i] <= mw <= work.high[i] and zone_at(packed.limits.zones, i, mw) < 0:
                rise = unit_cost(packed.costs, t, i, mw) - unit_cost(packed.costs, t, i, output[i])
                if rise < least:
                    best, least = i, rise
    return best
