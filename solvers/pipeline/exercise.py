"""Tiny solves that between them call every kernel of a group."""

import math

from solvers.pipeline.search import solve
from solvers.problem.dispatch import Problem
from solvers.problem.options import Learner, Method, Options
from solvers.problem.storage import Storage, Store
from solvers.problem.switching import Switching
from solvers.problem.units import Curve, Unit
from solvers.runtime import kernel_cache

_STORAGE = Storage.of([Store("S", 5.0, 5.0, 10.0)], 2, 5.0)


def use_kernels(group: str) -> None:
    if group == kernel_cache.STARTS:
        _use_starts_kernels()
        return
    options = Options(
        method=Method(group) if group in set(Method) else Method.QTABLE,
        learner=Learner.TRACES if group == kernel_cache.LEARNING else Learner.EXACT,
        time_limit_seconds=math.inf,
        max_rounds=1,
        gap_target=-1.0,
        iterations=1,
        step_mw=50.0,
        episodes=1,
        threads=1,
    )
    curves = [(Curve(0.0, 100.0, 0.0, 10.0 + i, 0.01, 50.0, 0.1),) for i in range(2)]
    for ramp in (20.0, math.inf):
        units = [Unit(f"G{i}", 0.0, 100.0, curves[i], ramp, ramp) for i in range(2)]
        solve(Problem.of(units, [80.0, 110.0]), options)
    solve(Problem.of(units, [80.0, 110.0], storage=_STORAGE), options)


def _use_starts_kernels() -> None:
    curves = (Curve(20.0, 100.0, 50.0, 10.0),)
    units = [Unit(f"G{i}", 20.0, 100.0, curves, switching=Switching()) for i in range(2)]
    options = Options(time_limit_seconds=math.inf, max_rounds=1, gap_target=-1.0, threads=1)
    solve(Problem.of(units, [80.0, 110.0]), options)
    solve(Problem.of(units, [80.0, 110.0], storage=_STORAGE), options)
