"""Each paper's printed result beside ours. Prints docs/papers.md.

python -m benchmarks.papers > docs/papers.md
"""

import statistics
import time
import timeit
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.report import hardware, row, table
from scheduler.files.cases import read_case
from solvers.dispatch.qlearning.learning import train
from solvers.dispatch.qlearning.lookup import look_up
from solvers.kernels.packed import pack
from solvers.pipeline.quick import fast_plan
from solvers.pipeline.search import solve
from solvers.pipeline.warmup import warm_up
from solvers.problem.dispatch import Problem
from solvers.problem.options import Learner, Method, Options, Strategy
from solvers.problem.solution import Solution
from solvers.runtime.deadline import Deadline

_SEEDS = range(30)
_HEADER = ["Case", "Method", "Printed", "Best", "Mean", "Worst", "Seconds", "The printed result"]
_VALID, _UNKNOWN = "holds", "no schedule is printed"
_MAHADEVAN = {
    "valve-13": ([17_972.92, 24_177.73], _VALID),
    "valve-40": ([121_527.17, 103_330.27, 88_532.14], _VALID),
    "day-10": ([1_028_737], "**breaks** the maximum of G7 by 1.65 MW once"),
    "zones-6": ([15_442.66], "**is 0.53 MW short** of demand"),
    "zones-15": ([32_560.92], "**breaks** two ramp limits and the balance"),
}
_ORIKE_BEST = {  # Tables II and V, from D1 and SEA1 to D3 and SEA3
    "day-5": (
        [46_985.74, 45_414.51, 44_810.20, 45_680.25, 42_125.08, 38_638.89,
         44_325.67, 41_704.25, 40_837.70],
        69,
    ),
    "day-10": (
        [1_027_664.37, 1_003_166.34, 894_893.10, 930_464.83, 983_428.21, 996_122.31,
         959_565.27, 887_541.23, 907_838.55],
        58,
    ),
}  # fmt: skip
_JASMIN = {"table-3": 56_173.5, "smooth-6": 235_456.77}  # Tables 6 and 9, summed
_ABOUHEAF = {
    "valve-6-losses": ([13_239, 13_383, 14_991, 15_244], _VALID),
    "fuels-10": ([624.3116], "recomputes to 624.68"),
    "smooth-15-losses": ([32_676], _VALID),
}
_INTRODUCTION = """# The four papers

Each method runs alone here, without refinement, for seeds 0 to 29. Every one of our schedules
passed the verifier. [Methods](methods.md) cites the papers, and says where we depart from them.

This page is the output of `python -m benchmarks.papers > docs/papers.md`, on {}."""


def _runs(name: str, options: Options) -> list[Solution]:
    problem = read_case(name).problem()
    warm_up(options)
    runs = [solve(problem, replace(options, seed=seed)) for seed in _SEEDS]
    if any(run.verdict.violations for run in runs):
        raise SystemExit(f"{name}: {options} gave a schedule that is not valid")
    return runs


def _rows(
    name: str, method: str, runs: list[Solution], printed: Sequence[float], note: str
) -> None:
    """One row for each printed figure: the whole case's, or each of its intervals'."""
    seconds = statistics.median(run.solve_seconds for run in runs)
    for t, figure in enumerate(printed):
        is_whole = len(printed) == 1
        costs = [run.cost if is_whole else run.verdict.interval_cost[t] for run in runs]
        label = f"`{name}`" + ("" if is_whole else f", {read_case(name).demand_mw[t]:,.0f} MW")
        figures = figure, min(costs), statistics.fmean(costs), max(costs)
        row(label, method, *(f"{cost:,.2f}" for cost in figures), f"{seconds:.2f}", note)


def clpso() -> None:
    table("Mahadevan: CLPSO with a time limit of 1 s", _HEADER)
    for name, (printed, note) in _MAHADEVAN.items():
        _rows(name, "CLPSO, D3", _runs(name, Options(Method.CLPSO, 1.0)), printed, note)


def sea() -> None:
    table("Orike: SEA, one pass; the printed figure is the paper's best", _HEADER)
    means: dict[tuple[str, str], list[float]] = {}
    for name, (printed, broken) in _ORIKE_BEST.items():
        bound = solve(read_case(name).problem(), Options()).lower_bound or 0.0
        for (strategy, variant), figure in zip(product(Strategy, (1, 2, 3)), printed, strict=True):
            runs = _runs(name, Options(Method.SEA, strategy=strategy, variant=variant))
            notes = ["**is below the lower bound**"] * (figure < bound)
            notes += [f"its schedule **breaks** {broken} limits"] * (
                (strategy, variant) == ("d3", 3)
            )
            _rows(
                name,
                f"SEA{variant}, {strategy.upper()}",
                runs,
                [figure],
                "; ".join(notes) or _UNKNOWN,
            )
            means.setdefault((name, f"SEA{variant}"), []).append(
                statistics.fmean(r.cost for r in runs)
            )
        for strategy in Strategy:
            runs = _runs(name, Options(Method.CLPSO, strategy=strategy))
            means.setdefault((name, "CLPSO"), []).append(statistics.fmean(r.cost for r in runs))
    table(
        "Does D3 win? Mean cost at an equal number of evaluations",
        ["Case", "Method", "D1", "D2", "D3", "Cheapest"],
    )
    for (name, method), costs in means.items():
        least = [
            s.upper() for s, cost in zip(Strategy, costs, strict=True) if cost < min(costs) + 0.5
        ]
        row(f"`{name}`", method, *(f"{cost:,.0f}" for cost in costs), " and ".join(least))


def q_learning() -> None:
    table("Jasmin and Abouheaf: Q-learning; the time includes training", _HEADER)
    for (name, printed), learner in product(_JASMIN.items(), list(Learner)[:3]):
        _rows(
            name, learner, _runs(name, Options(Method.QTABLE, learner=learner)), [printed], _VALID
        )
    for name, (figures, note) in _ABOUHEAF.items():
        _rows(
            name,
            "traces",
            _runs(name, Options(Method.QTABLE, learner=Learner.TRACES)),
            figures,
            note,
        )
    print("\nJasmin's 10-unit and 20-unit tables have outputs outside the units' own limits.")


def lookups() -> None:
    table("Lookups in the exact table", ["Measure", "Median"])
    units = read_case("valve-40").generators
    q_table, times = train(units, Options(), Deadline()), []
    for demand_mw in np.linspace(6000, 12_000, 25):
        problem = Problem.of(units, [demand_mw])
        packed, feasible = pack(problem), fast_plan(problem, None, None).setpoints_mw
        times.append(timeit.timeit(lambda: look_up(packed, q_table, feasible), number=200) / 200)  # noqa: B023
    row("One lookup for 40 units, called from Python", f"{statistics.median(times) * 1e6:.0f} µs")
    problem = read_case("day-10").problem()
    q_table, times = train(problem.units, Options(), Deadline()), []
    for _ in range(100):
        began, plan = time.perf_counter(), fast_plan(problem, q_table, None)
        times.append(time.perf_counter() - began)
    row("A verified fast plan for `day-10`", f"{statistics.median(times) * 1e3:.1f} ms")
    row("Its cost over that of `auto`", f"{plan.cost / solve(problem, Options()).cost - 1:.2%}")


if __name__ == "__main__":
    print(_INTRODUCTION.format(hardware()))
    warm_up(Options())
    for part in (clpso, sea, q_learning, lookups):
        part()
