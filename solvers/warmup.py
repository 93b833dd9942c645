"""Compiling the kernels, or loading them from the cache, before any clock starts."""

import functools
import math

from solvers import kernel_cache
from solvers.options import Options
from solvers.pipeline import solve
from solvers.problem import Curve, Problem, Unit


@functools.cache
def warm_up() -> None:
    try:
        _use_every_kernel()
    except Exception:  # numba raises whatever unpickling a damaged cache file raises
        kernel_cache.clear()
        _use_every_kernel()
    kernel_cache.mark_complete()


def _use_every_kernel() -> None:
    curves = [(Curve(0.0, 100.0, 0.0, 10.0 + i, 0.01, 50.0, 0.1),) for i in range(2)]
    for ramp in (20.0, math.inf):
        units = [Unit(f"G{i}", 0.0, 100.0, own, ramp, ramp) for i, own in enumerate(curves)]
        options = Options(time_limit_seconds=math.inf, max_rounds=1, gap_target=-1.0)
        solve(Problem.of(units, [80.0, 110.0]), options)
