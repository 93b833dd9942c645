"""When a unit may start and stop, and the statuses nearest a wish that keep to that."""

import math
from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.jit import kernel, step

_OFF, _ON = 0, 1
_BINDING = 1e7  # far above any reward
_RELUCTANCE = 0.01  # to start or stop, where no reward decides


class Rules(NamedTuple):
    """A unit can be dispatched, by itself, under any statuses that keep these.

    A stop is counted in its first interval off. A unit that is not switchable must be on
    wherever it is not out.
    """

    was_on: Floats  # (N,): 1, 0, or NaN for either
    up_steps: Ints  # (N,): the fewest intervals of a run, unless an outage ends it
    down_steps: Ints  # (N,)
    out: Bools  # (N, T), as are the rest
    may_start: Bools
    may_stop: Bools
    must_on: Bools
    must_off: Bools  # true wherever `out` is


def nearest_statuses(rules: Rules, reward: Floats) -> Bools:
    """The statuses that collect the most of `reward`, which is for being on."""
    online = np.zeros(reward.shape, dtype=np.bool_)
    for i in range(len(reward)):
        online[i] = nearest_for_unit(rules, i, reward[i])
    return online


def nearest_for_unit(rules: Rules, i: int, reward: Floats, start_toll: float = 0.0) -> Bools:
    binding = _BINDING * rules.must_on[i] - _BINDING * rules.must_off[i]
    collected = np.concatenate([[0.0], np.cumsum(reward + binding)])
    return _best_statuses(rules, int(i), collected, start_toll + _RELUCTANCE)


def with_fixed(rules: Rules, online: Bools, where: Bools) -> Rules:
    """The rules, with some of these valid statuses made binding."""
    return rules._replace(
        must_on=rules.must_on | (where & online), must_off=rules.must_off | (where & ~online)
    )


@step
def end_of_least_run(rules: Rules, i: int, start: int, steps: int) -> int:
    """The interval after a run of so many steps, which an outage or the horizon may cut short."""
    end = start + 1
    while end < min(start + steps, rules.out.shape[1]) and not rules.out[i, end]:
        end += 1
    return end


@kernel
def _best_statuses(rules: Rules, i: int, collected: Floats, start_toll: float) -> Bools:
    """A longest path. A state is an interval's start and a status that is free to change there.

    So a start leaps over the minimum up time, and a stop over the minimum down time.
    `collected[t]` is the reward for being on in all intervals before t.
    """
    count = len(collected) - 1
    best = np.full((count + 1, 2), -math.inf)
    came = np.zeros((count + 1, 2), dtype=np.int64)  # twice the interval before, plus its status
    best[0, _OFF] = -math.inf if rules.was_on[i] == 1 else 0.0
    best[0, _ON] = -math.inf if rules.was_on[i] == 0 else 0.0
    for t in range(count):
        _offer(best, came, (t, _OFF), (t + 1, _OFF), 0.0)
        if rules.may_start[i, t]:
            end = end_of_least_run(rules, i, t, rules.up_steps[i])
            _offer(best, came, (t, _OFF), (end, _ON), collected[end] - collected[t] - start_toll)
        if not rules.out[i, t]:
            _offer(best, came, (t, _ON), (t + 1, _ON), collected[t + 1] - collected[t])
        if rules.out[i, t] or rules.may_stop[i, t]:
            _offer(best, came, (t, _ON), (min(t + rules.down_steps[i], count), _OFF), -_RELUCTANCE)
    online = np.zeros(count, dtype=np.bool_)
    end, status = count, int(best[count, _ON] > best[count, _OFF])
    while end > 0:
        start, status_before = divmod(came[end, status], 2)
        for t in range(start, end):
            online[t] = status == _ON
        end, status = start, status_before
    return online


@step
def _offer(best: Floats, came: Ints, at: tuple[int, int], to: tuple[int, int], gain: float) -> None:
    if best[at] + gain > best[to]:
        best[to], came[to] = best[at] + gain, 2 * at[0] + at[1]
