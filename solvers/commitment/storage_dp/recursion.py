"""Planning a few units' starts together with one store, by dynamic programming.

When to stop an engine depends on what the battery holds, which no price tells. So the state is the
combination u of units on and the store's level e. With x the store's setpoint in interval t:

    e          = min(kept · e' + inflow - x · (drawn if x > 0 else charged), most)
    V(t, u, e) = min over u', e' and x of V(t - 1, u', e') + starts and stops from u' to u
                 + the stack's cost(u, x) + cost_per_mwh · max(x, 0) + penalty · reserve lacking

A *label* is one way to reach a state, with its exact level and when each unit last switched. Of
those in one *bucket* of levels, only that with the least V - worth · e goes on, and the least that
no minimum time binds. The store tries each x at which the marginal cost changes, or a limit begins
to bind.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.commitment.statuses.rules import Rules
from solvers.commitment.statuses.start_costs import StartCosts
from solvers.commitment.storage_dp.merit_stack import (
    COST,
    HELD,
    MOST_POINTS,
    MW,
    Reservoir,
    Stack,
    trace_cost,
)
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.jit import is_set, kernel, step

_LONG_AGO = -30_000
_SLIGHT = 1e-9


class _Labels(NamedTuple):
    """Label (combination · 2 + whether a minimum time binds) · buckets + bucket."""

    cost: Floats  # infinite where there is none
    level: Floats
    came: Ints  # the label that it was at the end of the interval before
    since: Ints  # (labels, K): when each unit last started or stopped
    is_live: Bools  # (combinations,): false where it has no label, which saves looking


class _Scratch(NamedTuple):
    now: _Labels
    later: _Labels
    came: Ints  # (T, labels)
    points: Floats  # (MOST_POINTS, 3)
    least: Floats  # (buckets,)


class StorageDp(NamedTuple):
    rules: Rules
    start_costs: StartCosts
    units: Ints  # (K,)
    stack: Stack
    store: Reservoir
    buckets: int
    margin: float  # a label this much dearer than another at its level is dropped


def _no_labels(size: int, members: int) -> _Labels:
    return _Labels(
        cost=np.full(size, np.inf),
        level=np.zeros(size),
        came=np.zeros(size, np.int64),
        since=np.full((size, members), _LONG_AGO),
        is_live=np.zeros(1 << members, np.bool_),
    )


def cheapest_statuses(dp: StorageDp, stop: Ints) -> Bools | None:
    """(K, T), or None if it found none."""
    count, members = dp.stack.base_mw.shape
    width = 2 * dp.buckets  # the labels of one combination
    scratch = _Scratch(
        now=_no_labels(width << members, members),
        later=_no_labels(width << members, members),
        came=np.zeros((count, width << members), np.int64),
        points=np.zeros((MOST_POINTS, 3)),
        least=np.zeros(dp.buckets),
    )
    bits = np.arange(1 << members)[:, None] >> np.arange(members) & 1
    could_be = (bits != 1 - dp.rules.was_on[dp.units]).all(axis=1)
    scratch.now.cost[width * np.flatnonzero(could_be)] = 0.0
    scratch.now.level[:] = dp.store.initial_mwh
    scratch.now.is_live[:] = could_be
    if (label := _walk(dp, scratch, stop)) < 0:
        return None
    online = np.empty((members, count), dtype=np.bool_)
    for t in range(count - 1, -1, -1):
        online[:, t] = bits[label // width]
        label = scratch.came[t, label]
    return online


@kernel
def _walk(dp: StorageDp, scratch: _Scratch, stop: Ints) -> int:
    """Return the cheapest label at the end, or -1."""
    now, later = scratch.now, scratch.later
    for label in range(len(now.cost)):
        now.came[label] = label
    for t in range(len(scratch.came)):
        if is_set(stop):
            return -1
        for k in range(len(dp.units)):
            _switch(dp, now, t, k)
        for combination in range(len(now.is_live)):
            if now.is_live[combination]:
                _dispatch(dp, now, later, t, combination, scratch.points)
        _prune(dp, later, t, scratch)
        now, later = later, now
    best = -1
    for label in range(len(now.cost)):
        if now.cost[label] < (math.inf if best < 0 else now.cost[best]):
            best = label
    return best


@step
def _is_bound(dp: StorageDp, k: int, is_on: int, steps: int) -> bool:
    i = dp.units[k]
    return bool(steps < (dp.rules.up_steps[i] if is_on else dp.rules.down_steps[i]))


@step
def _beats(labels: _Labels, label: int, cost: float, level: float, worth: float) -> bool:
    return bool(cost - worth * level < labels.cost[label] - worth * labels.level[label])


@step
def _copy(source: _Labels, label: int, target: _Labels, to: int, cost: float, level: float) -> None:
    target.cost[to] = cost
    target.level[to] = level
    target.came[to] = source.came[label]
    for k in range(source.since.shape[1]):
        target.since[to, k] = source.since[label, k]


@step
def _switch(dp: StorageDp, labels: _Labels, t: int, k: int) -> None:
    """Offer each label with unit k started or stopped, and drop those that must not stay."""
    rules = dp.rules
    costs = dp.start_costs
    i = dp.units[k]
    width = 2 * dp.buckets
    for combination in range(1 << len(dp.units)):
        if not labels.is_live[combination]:
            continue
        is_on = combination >> k & 1
        must_change = rules.must_off[i, t] if is_on else rules.must_on[i, t]
        must_stay = rules.must_on[i, t] if is_on else rules.must_off[i, t]
        may_change = (rules.may_stop[i, t] or rules.out[i, t]) if is_on else rules.may_start[i, t]
        if not must_change and (must_stay or not may_change):
            continue
        for label in range(combination * width, (combination + 1) * width):
            cost = labels.cost[label]
            since = labels.since[label, k]
            if cost == math.inf or since == t:
                continue
            labels.cost[label] = math.inf if must_change else cost
            if must_stay or not may_change:
                continue
            if _is_bound(dp, k, is_on, t - since) and not rules.out[i, t]:
                continue
            if is_on:
                cost += 0.0 if rules.out[i, t] else costs.stop[i]
            else:
                cost += costs.first[i, t] if since < 0 else costs.after_steps[i, t - since]
            to = (combination ^ 1 << k) * width + dp.buckets + label % dp.buckets
            if _beats(labels, to, cost, labels.level[label], dp.store.worth[t]):
                _copy(labels, label, labels, to, cost, labels.level[label])
                labels.since[to, k] = t
                labels.is_live[combination ^ 1 << k] = True


@step
def _dispatch(
    dp: StorageDp, now: _Labels, later: _Labels, t: int, combination: int, points: Floats
) -> None:
    """Take each label of a combination through interval t, at each setpoint worth trying."""
    store = dp.store
    buckets = dp.buckets
    count = 0  # of the points, which are traced once a label needs them
    least_mwh, most_mwh = store.least_mwh[t], store.most_mwh[t]
    now.is_live[combination] = False
    later.is_live[combination] = True
    per_mwh = buckets / (most_mwh - least_mwh + _SLIGHT)
    for label in range(2 * buckets * combination, 2 * buckets * (combination + 1)):
        spent = now.cost[label]
        now.cost[label] = math.inf
        if spent == math.inf:
            continue
        count = count or trace_cost(dp.stack, store, t, combination, points)
        first = 2 * buckets * combination
        for k in range(len(dp.units)):
            if _is_bound(dp, k, combination >> k & 1, t + 1 - now.since[label, k]):
                first = (2 * combination + 1) * buckets
        kept_mwh = now.level[label] * store.kept + store.inflow_mwh[t]
        excess_mwh = kept_mwh - most_mwh - store.spill_mwh[t]
        lowest_mw = max(_setpoint(store, excess_mwh), -store.charge_mw[t])
        highest_mw = min(_setpoint(store, kept_mwh - least_mwh), store.discharge_mw[t])
        if lowest_mw > highest_mw + _SLIGHT:
            continue
        before_mw = math.inf
        before_spare_mw = 0.0
        n = 0
        while n < count:
            mw = min(max(points[n, MW], lowest_mw), highest_mw)
            if mw >= before_mw:
                n += 1
                continue
            level, cost, spare_mw = _outcome(dp, t, kept_mwh, mw, points, count, n)
            if spare_mw * before_spare_mw < -_SLIGHT:  # the reserve begins to bind between the two
                mw += (before_mw - mw) * spare_mw / (spare_mw - before_spare_mw)
                level, cost, spare_mw = _outcome(dp, t, kept_mwh, mw, points, count, n)
                before_spare_mw = 0.0
            else:
                before_spare_mw = spare_mw
                n += 1
            before_mw = mw
            cost = spent + cost + dp.stack.penalty * max(-spare_mw, 0.0)
            to = first + min(max(int((level - least_mwh) * per_mwh), 0), buckets - 1)
            if _beats(later, to, cost, level, store.worth[t]):
                _copy(now, label, later, to, cost, level)


@step
def _setpoint(store: Reservoir, used_mwh: float) -> float:
    return used_mwh / (store.drawn if used_mwh > 0 else store.charged)


@step
def _outcome(
    dp: StorageDp, t: int, kept_mwh: float, mw: float, points: Floats, count: int, n: int
) -> tuple[float, float, float]:
    """The level, cost and spare reserve at a setpoint near point n. The points fall in MW."""
    store = dp.store
    while n + 1 < count and points[n, MW] > mw:
        n += 1
    while n > 0 and points[n - 1, MW] < mw:
        n -= 1
    cost = points[n, COST]
    spare_mw = points[n, HELD]
    if n > 0 and points[n, MW] < mw:
        share = (mw - points[n, MW]) / (points[n - 1, MW] - points[n, MW])
        cost += share * (points[n - 1, COST] - cost)
        spare_mw += share * (points[n - 1, HELD] - spare_mw)
    else:
        cost += 10 * dp.stack.penalty * abs(mw - points[n, MW])  # out of balance
    level = min(kept_mwh - mw * (store.drawn if mw > 0 else store.charged), store.most_mwh[t])
    backed_mw = (level - store.empty_mwh) * store.lasting
    held_mw = min(store.discharge_mw[t] - mw, store.most_reserve, backed_mw)
    return level, cost + max(mw, 0.0) * store.cost_per_mwh, spare_mw + max(held_mw, 0.0)


@step
def _prune(dp: StorageDp, labels: _Labels, t: int, scratch: _Scratch) -> None:
    """Drop each label that costs the margin more than one with as much stored. Note the rest."""
    buckets = dp.buckets
    least = scratch.least
    for bucket in range(buckets):
        least[bucket] = math.inf
    for half in range(2 * len(labels.is_live)):
        for bucket in range(buckets if labels.is_live[half // 2] else 0):
            least[bucket] = min(least[bucket], labels.cost[half * buckets + bucket])
    for bucket in range(buckets - 2 if dp.store.worth[t] > 0 else -1, -1, -1):
        least[bucket] = min(least[bucket], least[bucket + 1])
    for combination in range(len(labels.is_live)):
        if not labels.is_live[combination]:
            continue
        labels.is_live[combination] = False
        for label in range(2 * buckets * combination, 2 * buckets * (combination + 1)):
            if labels.cost[label] > least[label % buckets] + dp.margin:
                labels.cost[label] = math.inf
            if labels.cost[label] < math.inf:
                scratch.came[t, label] = labels.came[label]
                labels.came[label] = label
                labels.is_live[combination] = True
