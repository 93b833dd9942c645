"""Backward dynamic programming: the table that the learners should arrive at.

Q_k(s, a) = reward_k(a) + min over a' of Q_k+1(s - a, a'),   and nothing after the last stage
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.dispatch.qlearning.table import Rewards
from solvers.problem.arrays import Floats
from solvers.problem.qtable import QTable
from solvers.runtime.jit import kernel


class Distance(NamedTuple):
    """How much dearer a table's choices are than the exact table's, over all demands."""

    mean: float
    worst: float


@kernel
def _backward(table: QTable, rewards: Rewards, fills: bool, follows: bool) -> tuple[Floats, Floats]:
    """The reward and the cost of each first state, by the best actions or those the table picks."""
    value, cost = np.zeros(1), np.zeros(1)
    for k in range(len(table.top) - 1, -1, -1):
        later_value, later_cost = value, cost
        value, cost = np.empty(table.last_state[k] + 1), np.empty(table.last_state[k] + 1)
        for s in range(len(value)):
            row = table.first[k] + s * (table.top[k] + 1)
            least = math.inf
            for a in range(max(s - table.last_state[k + 1], 0), min(s, table.top[k]) + 1):
                q = rewards.value[table.first_action[k] + a] + later_value[s - a]
                if fills:
                    table.q[row + a] = q
                ranked_by = table.q[row + a] if follows else q
                if ranked_by < least:
                    least = ranked_by
                    value[s] = q
                    cost[s] = rewards.cost[table.first_action[k] + a] + later_cost[s - a]
    return value, cost


def fill_exactly(table: QTable, rewards: Rewards) -> None:
    _backward(table, rewards, True, False)


def distance_from_exact(table: QTable, rewards: Rewards) -> Distance:
    best, cost = _backward(table, rewards, False, False)
    chosen, _ = _backward(table, rewards, False, True)
    excess = (chosen - best) / np.abs(cost).clip(min=1e-9)
    return Distance(float(excess.mean()), float(excess.max()))
