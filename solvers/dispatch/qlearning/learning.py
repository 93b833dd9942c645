"""Learning the table from episodes: Jasmin's algorithms I and II, and Abouheaf's Q(λ).

An episode draws a demand, and places it unit by unit. Each action's cost is observed, perhaps
with noise, and its entry moves toward that cost plus the least entry of the next state.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from solvers.dispatch.qlearning.exact import fill_exactly
from solvers.dispatch.qlearning.table import Rewards, choose_step, lay_out, rewards_of
from solvers.problem.arrays import Floats, Ints
from solvers.problem.options import Learner, Options
from solvers.problem.qtable import QTable
from solvers.problem.units import Unit
from solvers.runtime.deadline import Deadline
from solvers.runtime.jit import draw, is_set, kernel, step

_EPSILON_GREEDY, _PURSUIT, _TRACES = range(3)
_CODES = {
    Learner.EPSILON_GREEDY: _EPSILON_GREEDY,
    Learner.PURSUIT: _PURSUIT,
    Learner.TRACES: _TRACES,
}
_JASMIN_RATE = 0.1  # Table 4. Abouheaf's rate is 1, which suits only costs without noise
_FIRST_EPSILON, _EPSILON_FALL = 0.5, 0.04  # it falls ten times in the course of training
_TRACES_EPSILON = 0.1
_PURSUIT_RATE = 0.02
_UPDATES_AN_ENTRY = {1.0: 40, _JASMIN_RATE: 300}  # by learning rate
_LEAST_EPISODES = 100_000
_NOISY_FALL = 0.01  # with noise, the rate falls to this share over the second half
_REPORTS = 100


class _Lesson(NamedTuple):
    learner: int
    rate: float
    noise: float  # the standard deviation of an observed cost, as a share of it
    first: int  # episodes
    end: int
    total: int


def train(
    units: Sequence[Unit],
    options: Options,
    deadline: Deadline,
    on_progress: Callable[[int, int], None] = lambda _done, _total: None,
) -> QTable:
    """At the deadline, a learner stops with what it has."""
    table = lay_out(units, choose_step(units, options))
    rewards = rewards_of(units, table)
    if options.learner == Learner.EXACT:
        fill_exactly(table, rewards)
        return table
    rate = 1.0 if options.learner == Learner.TRACES and not options.noise else _JASMIN_RATE
    usual = max(_UPDATES_AN_ENTRY[rate] * len(table.q) // len(units), _LEAST_EPISODES)
    total, rng = options.episodes or usual, np.random.default_rng(options.seed)
    odds = np.ones(len(table.q) if options.learner == Learner.PURSUIT else 0)
    trail, chunk = np.zeros(len(units), dtype=np.int64), math.ceil(total / _REPORTS)
    for first in range(0, total, chunk):
        end = min(first + chunk, total)
        lesson = _Lesson(_CODES[options.learner], rate, float(options.noise), first, end, total)
        _learn(table, rewards, lesson, odds, trail, rng, deadline.flag)
        on_progress(end, total)
    return table


@kernel
def _learn(
    table: QTable,
    rewards: Rewards,
    lesson: _Lesson,
    odds: Floats,
    trail: Ints,
    rng: np.random.Generator,
    stop: Ints,
) -> None:
    q, stages = table.q, len(table.top)
    for episode in range(lesson.first, lesson.end):
        if is_set(stop):
            return
        progress, rate = episode / lesson.total, lesson.rate
        if lesson.noise > 0.0 and progress > 0.5:
            rate *= _NOISY_FALL ** (2.0 * progress - 1.0)
        epsilon, decay = _FIRST_EPSILON - _EPSILON_FALL * int(10.0 * progress), 0.0
        if lesson.learner == _TRACES:
            epsilon, decay = _TRACES_EPSILON, -math.expm1(-progress)
        state, cut = draw(rng, table.last_state[0] + 1), 0
        row, low, high, greedy = _survey(table, 0, state)
        for k in range(stages):
            action = greedy
            if lesson.learner == _PURSUIT:
                action = _pursue(odds, (row + low, row + high), row + greedy, rng) - row
            elif rng.random() < epsilon:
                action = low + draw(rng, high - low + 1)
            target = rewards.value[table.first_action[k] + action]
            if lesson.noise > 0.0:
                scale = lesson.noise * rewards.cost[table.first_action[k] + action]
                target += scale * rng.standard_normal()
            trail[k], state = row + action, state - action
            if action != greedy or decay == 0.0:
                cut = k  # what came before did not lead here by the greedy policy
            if k + 1 < stages:
                row, low, high, greedy = _survey(table, k + 1, state)
                target += q[row + greedy]
            change = rate * (target - q[trail[k]])
            for earlier in range(k, cut - 1, -1):
                q[trail[earlier]] += change
                change *= decay


@step
def _survey(table: QTable, k: int, state: int) -> tuple[int, int, int, int]:
    """A state's row, its least and greatest action, and its greedy action."""
    row = table.first[k] + state * (table.top[k] + 1)
    low, high = max(state - table.last_state[k + 1], 0), min(state, table.top[k])
    greedy, least = low, math.inf
    for action in range(low, high + 1):
        if table.q[row + action] < least:
            greedy, least = action, table.q[row + action]
    return row, low, high, greedy


@step
def _pursue(odds: Floats, span: tuple[int, int], greedy: int, rng: np.random.Generator) -> int:
    """Draw an entry by its odds, then move the odds toward the greedy one (equation 11).

    Odds start at 1, so they add up to the number of actions and not to 1.
    """
    count = span[1] - span[0] + 1
    left, drawn = rng.random() * count, span[0]
    for entry in range(span[0], span[1] + 1):
        drawn = entry if left >= 0.0 else drawn
        left -= odds[entry]
        odds[entry] = max(odds[entry] * (1.0 - _PURSUIT_RATE), 1e-30)
    odds[greedy] += _PURSUIT_RATE * count
    return drawn
