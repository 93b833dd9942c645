"""What holds each member where it is, in a word."""

from collections.abc import Iterator

import numpy as np

from scheduler.domain.records.inputs import LINE_PREFIX
from scheduler.planning.members.kinds import KINDS, kind_at
from solvers.problem.arrays import Bools
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution
from solvers.problem.verdict import TOLERANCE_MW


def limited_by(problem: Problem, is_out: Bools, solution: Solution, t: int) -> list[str | None]:
    """For each member in interval t, the first limit that it touches; None if only cost decides.

    `is_out` has the shape (T, M).
    """
    words: list[str | None] = []
    for kind in KINDS:
        if len(on_outage := is_out[t, kind.columns(problem)]):
            touches = {"outage": on_outage, **kind.touches(problem, solution, t)}
            for i in range(len(on_outage)):
                words.append(next((word for word in touches if touches[word][i]), None))
    for k in _at_their_pins(problem, solution, t):
        words[k] = "outage" if is_out[t, k] else "pin"
    if not (problem.grid and solution.congestion):
        return words
    return [
        word or (LINE_PREFIX + problem.grid.network.lines[line] if line >= 0 else None)
        for word, line in zip(words, solution.congestion.limiting_line[t], strict=True)
    ]


def _at_their_pins(problem: Problem, solution: Solution, t: int) -> Iterator[int]:
    if problem.pinned_mw is None:
        return
    for k in np.flatnonzero(~np.isnan(problem.pinned_mw[t])).tolist():
        kind, i = kind_at(problem, k)
        aim_mw = kind.allowed_mw(problem, i, problem.pinned_mw[t, k])
        if abs(solution.setpoints_mw[t, k] - aim_mw) <= TOLERANCE_MW:
            yield k
