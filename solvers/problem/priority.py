"""The order in which limits give way (dispatch rules 5 and 18)."""

from enum import IntEnum

import numpy as np

from solvers.problem.arrays import Floats


class Priority(IntEnum):
    """The most grave first. What is *unmet* is an array with a row for each, of shape (T,)."""

    OVERLOAD = 0
    BALANCE = 1
    CONTINGENCY = 2
    MIN_ONLINE = 3
    RESERVE = 4
    STORE_LIMITS = 5
    FINAL_LEVEL = 6


def stages(commits: int) -> list[tuple[Priority, int | None]]:
    """What is made least, in turn: a grade in one interval to be committed, or else in all."""
    first = [
        (priority, t) for t in range(commits) for priority in (Priority.OVERLOAD, Priority.BALANCE)
    ]
    return [*first, *((priority, None) for priority in Priority)]


def by_precedence(unmet: Floats, commits: int) -> list[float]:
    """The amount of each of the `stages`."""
    return [
        *unmet[: Priority.CONTINGENCY, :commits].T.ravel().tolist(),
        *unmet.sum(axis=1).tolist(),
    ]


def nothing_unmet(count: int) -> Floats:
    return np.zeros((len(Priority), count))
