"""Starts and stops: the targets, and how much longer one tight MILP needs to reach them.

python -m benchmarks.starts [CASE ...]
"""

import sys
import time

import numpy as np

from benchmarks.racing import keys_of, print_ratios, print_targets, targets_needing
from benchmarks.report import hardware, has_shared, row, table
from scheduler.domain.fleet.fleet import Case
from solvers.pipeline.quick import fast_plan
from solvers.pipeline.search import solve
from solvers.pipeline.warmup import warm_up
from solvers.problem.options import Options
from solvers.runtime.jit import interpreted

_RATIOS = {"starts-100": 5, "uc-rts-summer": 5, "uc-rts-winter": 5, "uc-ca": 20, "uc-ferc": 20}


def _print_interval_lengths() -> None:
    header = ["Intervals", "Cost", "Gap", "Solve s", "Fast plan s", "Not compiled s"]
    table("`starts-100` at other interval lengths", header)
    keys = keys_of("starts-100")
    for minutes in (60, 15, 5):
        hours = np.arange(0, 24, minutes / 60)
        series = {
            key: np.interp(hours, range(24), keys[key]).tolist()
            for key in ("demand_mw", "reserve_mw")
        }
        problem = Case.model_validate(keys | series | {"interval_minutes": minutes}).problem()
        solution, fast = solve(problem, Options()), fast_plan(problem, None, None)
        began = time.perf_counter()
        with interpreted():
            fast_plan(problem, None, None)
        each_seconds = solution.solve_seconds, fast.solve_seconds, time.perf_counter() - began
        cost, gap = f"{solution.cost:,.0f}", f"{solution.gap:.3%}"
        row(len(hours), cost, gap, *(f"{seconds:.2f}" for seconds in each_seconds))


def main(names: list[str]) -> None:
    if not has_shared("systems/targets.toml"):
        return
    print(hardware())
    warm_up(Options(with_starts=True))
    targets = targets_needing(("starts",), names)
    print_ratios(targets, print_targets("Starts and stops", targets), _RATIOS)
    if not names:
        _print_interval_lengths()


if __name__ == "__main__":
    main(sys.argv[1:])
