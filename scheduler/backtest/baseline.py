"""What a convex dispatch tool would do: leave out the valve-point ripple, and optimise the rest."""

from dataclasses import replace

import solvers
from solvers import is_convex, without_search
from solvers.problem.dispatch import Problem
from solvers.problem.options import Options
from solvers.problem.solution import Solution

_GAP = 1e-4  # a convex problem is solved to a thousandth of its gap target


def convex_baseline(problem: Problem) -> Solution:
    """Costs that are still not convex are taken by their envelope. Only the setpoints are true."""
    units = tuple(
        replace(unit, curves=tuple(replace(curve, valve_amplitude=0.0) for curve in unit.curves))
        for unit in problem.units
    )
    smooth = replace(problem, units=units)
    if all(map(is_convex, units)):
        return solvers.solve(smooth, Options(gap_target=_GAP, refine=False))
    return without_search(smooth, None)
