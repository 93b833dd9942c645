"""Compiling the kernels, or loading them from the cache, before any clock starts.

Each method's kernels are prepared apart, so that a command waits only for those it uses.
"""

import functools
import math

from solvers import kernel_cache
from solvers.options import Learner, Method, Options
from solvers.pipeline import solve
from solvers.problem import Curve, Problem, Unit


def warm_up(options: Options) -> None:
    for name in kernel_cache.groups_for(options):
        _prepare(name)


@functools.cache
def _prepare(group: str) -> None:
    try:
        _use_kernels(group)
    except Exception:  # numba raises whatever unpickling a damaged cache file raises
        kernel_cache.clear()
        _use_kernels(group)
    kernel_cache.mark_complete(group)


def _use_kernels(group: str) -> None:
    options = Options(
        method=Method(group) if group in set(Method) else Method.QTABLE,
        learner=Learner.TRACES if group == kernel_cache.LEARNING else Learner.EXACT,
        time_limit_seconds=math.inf,
        max_rounds=1,
        gap_target=-1.0,
        iterations=1,
        step_mw=50.0,
        episodes=1,
    )
    curves = [(Curve(0.0, 100.0, 0.0, 10.0 + i, 0.01, 50.0, 0.1),) for i in range(2)]
    for ramp in (20.0, math.inf):
        units = [Unit(f"G{i}", 0.0, 100.0, own, ramp, ramp) for i, own in enumerate(curves)]
        solve(Problem.of(units, [80.0, 110.0]), options)
