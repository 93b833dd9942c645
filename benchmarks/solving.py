"""Cost, gap and time of `auto`, beside a MILP and PyPSA.

python -m benchmarks.solving [scale] [targets] [peers] [warm]
"""

import csv
import math
import resource
import runpy
import statistics
import sys
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.fleets import copies, variant
from benchmarks.report import SHARED, hardware, has_shared, print_missed, row, table
from scheduler.files.cases import read_case
from scheduler.files.results import result_document
from solvers.pipeline.search import solve
from solvers.pipeline.warmup import warm_up
from solvers.problem.dispatch import Problem
from solvers.problem.options import Options
from solvers.problem.solution import WarmStart

_SEEDS = range(5)
_PEER_SECONDS = 60.0


def _seconds_to(progress: Sequence[tuple[float, float]], cost: float) -> float:
    return next((seconds for seconds, reached in progress if reached <= cost), math.inf)


def _time(seconds: float) -> str:
    return f"{seconds:.3f}" if math.isfinite(seconds) else "never"


def _targets() -> dict[str, Any]:
    found = has_shared("targets.toml")
    return tomllib.loads((SHARED / "targets.toml").read_text()) if found else {}


def targets() -> None:
    header = ["Case", "Limit s", "Cost", "Over best known", "Gap", "To target s", "Solve s"]
    table("Targets: the worst of seeds 0 to 4", [*header, "Status"])
    missed = []
    for name, target in _targets().items():
        path = SHARED / "cases" / f"{name}.toml"
        judge = runpy.run_path(str(SHARED / "check_schedule.py"))["judge_result"]
        case, problem = tomllib.loads(path.read_text()), read_case(path).problem()
        limit, wanted = target["seconds"], target["best_known"] * (1 + target["within"])
        runs = [solve(problem, Options(time_limit_seconds=limit, seed=seed)) for seed in _SEEDS]
        faults = [fault for run in runs for fault in judge(case, result_document(problem, run))[1]]
        cost = max(run.cost for run in runs)
        row(
            f"`{name}`",
            limit,
            f"{cost:,.2f}",
            f"{cost / target['best_known'] - 1:+.1e}",
            f"{max(math.inf if run.gap is None else run.gap for run in runs):.4%}",
            _time(max(_seconds_to(run.progress, wanted) for run in runs)),
            _time(max(run.solve_seconds for run in runs)),
            min(run.status for run in runs),
        )
        if cost > wanted or faults:
            missed.append(name)
    print_missed(missed)


def _of_peer(result: peers.Result | None, ours: float) -> list[str]:
    if result is None:
        return ["-", "-"]
    fault = f", breaks a limit by {result.worst_violation_mw:.2g} MW"
    over = f"{result.cost / ours - 1:+.4%}{fault if result.worst_violation_mw else ''}"
    return [over, f"{result.seconds:.2f}"]


def with_peers() -> None:
    table(
        f"Peers, given {_PEER_SECONDS:.0f} s each: true cost over ours",
        ["Case", "MILP", "MILP s", "MILP to target s", "We match it at s", "PyPSA", "PyPSA s"],
    )
    for name, target in _targets().items():
        problem = read_case(SHARED / "cases" / f"{name}.toml").problem()
        ours = solve(problem, Options(time_limit_seconds=target["seconds"]))
        milp, pypsa = peers.milp(problem, _PEER_SECONDS), peers.pypsa(problem, _PEER_SECONDS)
        wanted = target["best_known"] * (1 + target["within"])
        race = ["-", "-"]
        if milp and milp.progress:
            matched = _seconds_to(ours.progress, milp.cost * (1 + 1e-9))
            sooner = f"{_time(matched)} ({milp.seconds / matched:,.1f} times as soon)"
            race = [_time(_seconds_to(milp.progress, wanted)), sooner]
        row(f"`{name}`", *_of_peer(milp, ours.cost), *race, *_of_peer(pypsa, ours.cost))


def warm() -> None:
    """Each hour of a week is planned cold for 2 s, and warm from the warm plan before it."""
    if not has_shared(name := "demand/year-for-day-10.csv"):
        return
    demand = [float(r["demand_mw"]) for r in csv.DictReader((SHARED / name).read_text().split())]
    units, options = read_case("day-10").generators, Options(time_limit_seconds=2)
    plan = solve(Problem.of(units, demand[:24]), options)
    times = []
    for hour in range(1, 169):
        problem = Problem.of(units, demand[hour:][:24], initial_mw=plan.setpoints_mw[0])
        cold = solve(problem, options)
        wanted = cold.cost * (1 + 1e-4)
        hints = WarmStart(plan.setpoints_mw[1:], plan.price[1:], plan.population)
        plan = solve(problem, replace(options, time_limit_seconds=0.4), hints)
        reached = (_seconds_to(run.progress, wanted) for run in (plan, cold))
        times.append([*reached, cold.solve_seconds])
    warm_s, cold_s, whole_s = np.array(times).T
    table("Warm re-plan: medians over 168 hours", ["Measure", "Median"])
    row("Cold solve with a 2 s limit, s", _time(statistics.median(whole_s)))
    row("Cold, to within 0.01% of its final cost, s", _time(statistics.median(cold_s)))
    row("Warm, to within 0.01% of that cost, s", _time(statistics.median(warm_s)))
    row("Warm time over the cold solve's", f"{statistics.median(warm_s / whole_s):.3f}")
    row("Warm time over the cold time to 0.01%", f"{statistics.median(warm_s / cold_s):.3f}")


def scale() -> None:
    """Runs first, since the memory figure is the peak of the process so far."""
    table("Scale and time limits", ["Problem", "Limit s", "Solve s", "Gap", "Peak MB"])
    for name, case, limits in (
        ("10 units with unequal ramps, 48 hours", variant(10, 48), (0.05, 2)),
        ("140 units with zones, 48 hours", variant(140, 48, zones=True), (0.2, 10)),
        ("100 units, 288 five-minute intervals", copies(10, minutes=5), (1, 10, 30)),
        ("1,000 units, 24 hours", copies(100), (0.3, 1, 10, 60)),
    ):
        for limit in limits:
            run = solve(case.problem(), Options(time_limit_seconds=limit))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            row(name, limit, f"{run.solve_seconds:.2f}", f"{run.gap:.3%}", f"{peak:.0f}")


if __name__ == "__main__":
    parts = {"scale": scale, "targets": targets, "peers": with_peers, "warm": warm}
    warm_up(Options())
    print(hardware())
    for part in sys.argv[1:] or parts:
        parts[part]()
