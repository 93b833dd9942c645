"""Simulated annealing on statuses, judged by their estimated cost.

Prices cannot tell which few units add up most nearly to what an interval needs. This can.
A random move is taken with the probability

    min(1, exp(-(added cost + weight · for_lack · added lack of reserve) / temperature))

as the temperature falls and the weight grows, both geometrically. The best statuses are those
that lack the least reserve, and of those the cheapest.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.commitment.annealing.estimates import (
    COLUMNS,
    PRICES,
    RESERVE,
    WITH_RESERVE,
    Estimates,
    Part,
    add_part,
    clearing,
    lacking_reserve_mw,
    trace_limits,
)
from solvers.commitment.annealing.moves import MOST_MEMBERS, Move, cost_if_valid, propose
from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.jit import is_set, kernel, step

_NEGLIGIBLE = 1e-6


class Cooling(NamedTuple):
    moves: int
    first: float  # temperatures, as costs
    last: float
    for_lack: Floats  # (T,): the cost of a MW of reserve lacking, at first
    lack_growth: float  # by the end


class _State(NamedTuple):
    online: Bools  # (M, T)
    limits: Floats  # (M, T, 2)
    switching_cost: Floats  # (M,)
    rows: Floats  # (T, COLUMNS)
    clears: Ints  # (T,): the column that gives each row's cost


class _Trial(NamedTuple):
    move: Move
    limits: Floats  # (MOST_MEMBERS, T, 2)
    rows: Floats
    is_touched: Bools  # (T,)


def anneal(
    plant: FleetTables,
    estimates: Estimates,
    online: Bools,
    cooling: Cooling,
    rng: np.random.Generator,
    stop: Ints,
) -> Bools:
    """The best statuses met, starting from `online` (N, T)."""
    members, count = estimates.low.shape
    best = online[estimates.units]
    state = _State(
        online=best.copy(),
        limits=np.full((members, count, 2), -1.0),
        switching_cost=np.zeros(members),
        rows=estimates.rest.copy(),
        clears=np.zeros(count, dtype=np.int64),
    )
    move = Move(
        members=np.zeros(MOST_MEMBERS, dtype=np.int64),
        online=np.zeros((MOST_MEMBERS, count), dtype=np.bool_),
        switching_cost=np.zeros(MOST_MEMBERS),
    )
    trial = _Trial(
        move=move,
        limits=np.zeros((MOST_MEMBERS, count, 2)),
        rows=np.zeros((count, COLUMNS)),
        is_touched=np.zeros(count, dtype=np.bool_),
    )
    _anneal(plant, estimates, (state, trial), cooling, best, rng, stop)
    annealed = online.copy()
    annealed[estimates.units] = best
    return annealed


@kernel
def _anneal(
    plant: FleetTables,
    estimates: Estimates,
    scratch: tuple[_State, _Trial],
    cooling: Cooling,
    best: Bools,
    rng: np.random.Generator,
    stop: Ints,
) -> None:
    state, trial = scratch
    _enter(plant, estimates, state)
    cost = lack_mw = least_cost = least_lack_mw = 0.0  # counted from the statuses at the start
    temperature = cooling.first
    weight = 1.0
    colder = (cooling.last / cooling.first) ** (1 / cooling.moves)
    heavier = cooling.lack_growth ** (1 / cooling.moves)
    for _ in range(cooling.moves):
        if is_set(stop):
            return
        temperature *= colder
        weight *= heavier
        size = propose(plant, estimates.units, state.online, trial.move, rng)
        if size == 0:
            continue
        _outline(plant, estimates, state, trial, size)
        allowed = -temperature * math.log(rng.random())
        # Holding the prices is far quicker, and never makes a move look worse than it is.
        for holds_prices in (True, False):
            dearer, more_mw, penalty = _judge(
                plant, estimates, scratch, size, cooling.for_lack, holds_prices
            )
            if dearer + weight * penalty > allowed:
                break
        if dearer + weight * penalty > allowed:
            continue
        _take(state, trial, size)
        cost += dearer
        lack_mw += more_mw
        is_cheaper = cost < least_cost - _NEGLIGIBLE * temperature
        if lack_mw < least_lack_mw + (_NEGLIGIBLE if is_cheaper else -_NEGLIGIBLE):
            least_cost = cost
            least_lack_mw = min(lack_mw, least_lack_mw)
            _copy(state.online, best)


@step
def _enter(plant: FleetTables, estimates: Estimates, state: _State) -> None:
    for m in range(len(estimates.units)):
        state.switching_cost[m] = cost_if_valid(plant, estimates.units[m], state.online[m])
        trace_limits(plant, estimates, m, state.online[m], state.limits[m])
        for t in range(len(state.rows)):
            part = Part(m, t, 0, PRICES)
            add_part(plant, estimates, part, state.limits[m, t], 1.0, state.rows[t])
    for t in range(len(state.rows)):
        state.clears[t] = clearing(state.rows[t], 0, PRICES)


@step
def _outline(
    plant: FleetTables, estimates: Estimates, state: _State, trial: _Trial, size: int
) -> None:
    """Find the limits that a move leads to, and the intervals in which it changes any."""
    for t in range(len(state.rows)):
        trial.is_touched[t] = False
    for j in range(size):
        m = trial.move.members[j]
        trace_limits(plant, estimates, m, trial.move.online[j], trial.limits[j])
        for t in range(len(state.rows)):
            for k in range(2):
                trial.is_touched[t] |= state.limits[m, t, k] != trial.limits[j, t, k]


@step
def _judge(
    plant: FleetTables,
    estimates: Estimates,
    scratch: tuple[_State, _Trial],
    size: int,
    for_lack: Floats,
    holds_prices: bool,
) -> tuple[float, float, float]:
    """What a move adds to the cost, to the reserve that is lacking, and to the penalty for that."""
    state, trial = scratch
    dearer = more_mw = penalty = 0.0
    for j in range(size):
        dearer += trial.move.switching_cost[j] - state.switching_cost[trial.move.members[j]]
    for t in range(len(state.rows)):
        if not trial.is_touched[t]:
            continue
        before = state.rows[t]
        row = trial.rows[t]
        clears = state.clears[t]
        first, end = (clears, clears + 1) if holds_prices else (0, PRICES)
        for k in range(first, end):
            row[k] = before[k]
        row[WITH_RESERVE] = before[WITH_RESERVE]
        row[RESERVE] = before[RESERVE]
        for j in range(size):
            part = Part(trial.move.members[j], t, first, end)
            add_part(plant, estimates, part, state.limits[part.m, t], -1.0, row)
            add_part(plant, estimates, part, trial.limits[j, t], 1.0, row)
        lack_mw = lacking_reserve_mw(row) - lacking_reserve_mw(before)
        dearer += row[clearing(row, first, end)] - before[clears]
        more_mw += lack_mw
        penalty += for_lack[t] * lack_mw
    return dearer, more_mw, penalty


@step
def _take(state: _State, trial: _Trial, size: int) -> None:
    for j in range(size):
        m = trial.move.members[j]
        state.switching_cost[m] = trial.move.switching_cost[j]
        for t in range(len(state.rows)):
            state.online[m, t] = trial.move.online[j, t]
            for k in range(2):
                state.limits[m, t, k] = trial.limits[j, t, k]
    for t in range(len(state.rows)):
        if trial.is_touched[t]:
            for k in range(COLUMNS):
                state.rows[t, k] = trial.rows[t, k]
            state.clears[t] = clearing(state.rows[t], 0, PRICES)


@step
def _copy(source: Bools, target: Bools) -> None:
    for m in range(source.shape[0]):
        for t in range(source.shape[1]):
            target[m, t] = source[m, t]
