"""Learning the table from episodes: Jasmin's algorithms I and II, and Abouheaf's Q(λ).

An episode draws a demand, and places it unit by unit. Each action's reward is observed, perhaps
with noise. At stage k, in state s, after action a:

    δ = reward_k(a) + min over a' of Q_k+1(s - a, a') - Q_k(s, a)
    Q_k(s, a) += rate · δ

ε-greedy takes a random action with probability ε, and else the one with the least Q. Pursuit draws
by probabilities p, and then sets p ← (1 - β) · p, plus β for the greedy action. Q(λ) is ε-greedy,
and also adds rate · δ · λ^n to the entry of n stages before, back to the last action that was not
greedy; λ = 1 - exp(-share of the episodes done).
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
_CODES = (Learner.EPSILON_GREEDY, Learner.PURSUIT, Learner.TRACES)  # in the same order
_JASMIN_RATE = 0.1  # Table 4. Abouheaf's rate is 1, which suits only costs without noise
_FIRST_EPSILON, _EPSILON_FALL = 0.5, 0.04  # it falls ten times during training
_TRACES_EPSILON = 0.1
_PURSUIT_RATE = 0.02
_UPDATES_AN_ENTRY = {1.0: 40, _JASMIN_RATE: 300}  # by learning rate
_LEAST_EPISODES = 100_000
_NOISY_FALL = 0.01  # with noise, the rate falls to this share over the second half
_REPORTS = 100


class _Episodes(NamedTuple):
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
    total = options.episodes or usual
    rng = np.random.default_rng(options.seed)
    odds = np.ones(len(table.q) if options.learner == Learner.PURSUIT else 0)
    trail = np.zeros(len(units), dtype=np.int64)
    chunk = math.ceil(total / _REPORTS)
    for first in range(0, total, chunk):
        end = min(first + chunk, total)
        learner = _CODES.index(options.learner)
        episodes = _Episodes(learner, rate, float(options.noise), first, end, total)
        _learn(table, rewards, episodes, odds, trail, rng, deadline.flag)
        on_progress(end, total)
    return table


@kernel
def _learn(
    table: QTable,
    rewards: Rewards,
    episodes: _Episodes,
    odds: Floats,
    trail: Ints,
    rng: np.random.Generator,
    stop: Ints,
) -> None:
    q = table.q
    stages = len(table.top)
    for episode in range(episodes.first, episodes.end):
        if is_set(stop):
            return
        progress = episode / episodes.total
        rate = episodes.rate
        if episodes.noise > 0.0 and progress > 0.5:
            rate *= _NOISY_FALL ** (2.0 * progress - 1.0)
        epsilon = _FIRST_EPSILON - _EPSILON_FALL * int(10.0 * progress)
        decay = 0.0
        if episodes.learner == _TRACES:
            epsilon = _TRACES_EPSILON
            decay = -math.expm1(-progress)
        state = draw(rng, table.last_state[0] + 1)
        cut = 0
        row, low, high, greedy = _actions_at(table, 0, state)
        for k in range(stages):
            action = greedy
            if episodes.learner == _PURSUIT:
                action = _pursue(odds, row + low, row + high, row + greedy, rng) - row
            elif rng.random() < epsilon:
                action = low + draw(rng, high - low + 1)
            target = rewards.value[table.first_action[k] + action]
            if episodes.noise > 0.0:
                scale = episodes.noise * rewards.cost[table.first_action[k] + action]
                target += scale * rng.standard_normal()
            trail[k] = row + action
            state = state - action
            if action != greedy or decay == 0.0:
                cut = k  # what came before did not lead here by the greedy policy
            if k + 1 < stages:
                row, low, high, greedy = _actions_at(table, k + 1, state)
                target += q[row + greedy]
            change = rate * (target - q[trail[k]])
            for earlier in range(k, cut - 1, -1):
                q[trail[earlier]] += change
                change *= decay


@step
def _actions_at(table: QTable, k: int, state: int) -> tuple[int, int, int, int]:
    """A state's row, its least and greatest action, and its greedy action."""
    row = table.first[k] + state * (table.top[k] + 1)
    low, high = max(state - table.last_state[k + 1], 0), min(state, table.top[k])
    greedy, least = low, math.inf
    for action in range(low, high + 1):
        if table.q[row + action] < least:
            greedy, least = action, table.q[row + action]
    return row, low, high, greedy


@step
def _pursue(odds: Floats, first: int, last: int, greedy: int, rng: np.random.Generator) -> int:
    """Draw an entry by its odds, then move the odds toward the greedy one (equation 11).

    Odds start at 1, so they add up to the number of actions and not to 1.
    """
    count = last - first + 1
    left = rng.random() * count
    drawn = first
    for entry in range(first, last + 1):
        drawn = entry if left >= 0.0 else drawn
        left -= odds[entry]
        odds[entry] = max(odds[entry] * (1.0 - _PURSUIT_RATE), 1e-30)
    odds[greedy] += _PURSUIT_RATE * count
    return drawn
