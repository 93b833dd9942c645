"""A learned Q-table, as it is stored and handed to a solve. `qlearning.table` explains it."""

from typing import NamedTuple

from solvers.problem.arrays import Floats, Ints


class QTable(NamedTuple):
    step_mw: float
    min_mw: Floats  # (N,)
    top: Ints  # (N,): the last action
    first_action: Ints  # (N + 1,): where each unit's actions start in `action_mw`
    action_mw: Floats
    last_state: Ints  # (N + 1,)
    first: Ints  # (N + 1,): stage k's entries start here, a row of actions for each state
    q: Floats

    def stage(self, k: int) -> Floats:
        """A view of shape (states, actions). Actions that cannot be completed are infinite."""
        return self.q[self.first[k] : self.first[k + 1]].reshape(-1, self.top[k] + 1)
