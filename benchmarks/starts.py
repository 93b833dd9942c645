"""Starts and stops: the targets, and how much longer one tight MILP needs to reach them.

python -m benchmarks.starts [CASE ...]
"""

import json
import math
import resource
import runpy
import subprocess
import sys
import threading
import time
import tomllib
from dataclasses import dataclass

import numpy as np

from benchmarks.report import SHARED, hardware, has_shared, row, table
from scheduler.domain.fleet import Case
from scheduler.files.cases import read_case
from scheduler.files.results import result_document
from solvers.pipeline.quick import fast_plan
from solvers.pipeline.search import solve
from solvers.pipeline.warmup import warm_up
from solvers.problem.options import Options
from solvers.runtime.jit import interpreted

_SEEDS = range(3)
_RATIOS = {"starts-100": 5, "uc-rts-summer": 5, "uc-rts-winter": 5, "uc-ca": 20, "uc-ferc": 20}
_BEYOND = 1.5  # the peer is stopped at this many times the ratio that is asked
_BUILT = "built"


@dataclass(frozen=True)
class Run:
    cost: float
    gap: float
    to_target_seconds: float
    solve_seconds: float
    faults: int


def _keys(name: str) -> dict:
    return tomllib.loads((SHARED / "systems" / f"{name}.toml").read_text())


def _target_cost(target: dict) -> float:
    return target["best_known"] * (1 + target["within"])


def _worst_of_seeds(name: str, target: dict) -> Run:
    judge = runpy.run_path(str(SHARED / "check_system.py"))["judge"]
    keys, problem = _keys(name), read_case(SHARED / "systems" / f"{name}.toml").problem()
    runs = []
    for seed in _SEEDS:
        solution = solve(problem, Options(time_limit_seconds=target["seconds"], seed=seed))
        cost, faults = judge(keys, json.loads(json.dumps(result_document(problem, solution))))
        reached = [at for at, found in solution.progress if found <= _target_cost(target)]
        gap = math.inf if solution.gap is None else solution.gap
        runs.append(
            (cost, gap, min(reached, default=math.inf), solution.solve_seconds, len(faults))
        )
    return Run(*map(max, zip(*runs, strict=True)))


def _be_the_peer(name: str) -> None:
    """Say when its model is built, since its clock starts then."""
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(SHARED))
    import peer_system

    model = peer_system.Model(keys := _keys(name))
    peer_system.Model = lambda _keys: model
    print(_BUILT, flush=True)
    peer_system.solve(keys, math.inf)


def _peer(name: str, cost: float, seconds: float) -> tuple[float, float]:
    """Its best cost within so long, and when that reached `cost`: infinite if it did not."""
    command, best = [sys.executable, "-m", "benchmarks.starts", "--peer", name], math.inf
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as peer:
        if peer.stdout.readline().strip() != _BUILT:
            raise RuntimeError("the peer did not start")
        timer = threading.Timer(seconds, peer.kill)
        timer.start()
        try:
            for line in peer.stdout:
                at, _, found, *_ = line.split()
                if (best := float(found)) <= cost:
                    return best, float(at)
            if peer.wait() > 0:
                raise RuntimeError("the peer failed")
        finally:
            timer.cancel()
            peer.kill()
    return best, math.inf


def _print_targets(targets: dict[str, dict]) -> dict[str, Run]:
    header = ["Case", "Limit s", "Cost", "Over best known", "Allowed", "Gap", "To target s"]
    table("Starts and stops", [*header, "Solve s", "Peak MB", "Met"])
    runs = {}
    for name, target in targets.items():
        runs[name] = run = _worst_of_seeds(name, target)
        is_good = run.cost <= _target_cost(target) and run.gap <= target["gap"] and not run.faults
        row(
            f"`{name}`",
            target["seconds"],
            f"{run.cost:,.2f}",
            f"{run.cost / target['best_known'] - 1:+.1e}",
            f"{target['within']:.0e}",
            f"{run.gap:.3%}",
            f"{run.to_target_seconds:.2f}",
            f"{run.solve_seconds:.2f}",
            round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
            "yes" if is_good and run.solve_seconds <= target["seconds"] else "NO",
        )
    return runs


def _print_ratios(targets: dict[str, dict], runs: dict[str, Run]) -> None:
    header = ["Case", "Ours to target s", "MILP to target s", "MILP's best by then", "Ratio"]
    table("Starts beside a MILP", [*header, "Asked"])
    for name, run in runs.items():
        if name in _RATIOS and run.to_target_seconds < math.inf:
            seconds = _BEYOND * _RATIOS[name] * run.to_target_seconds
            best, at = _peer(name, _target_cost(targets[name]), seconds)
            over = "over " * (at > seconds)
            row(
                f"`{name}`",
                f"{run.to_target_seconds:.2f}",
                f"{over}{min(at, seconds):.1f}",
                "none" if math.isinf(best) else f"{best / targets[name]['best_known'] - 1:+.2%}",
                f"{over}{min(at, seconds) / run.to_target_seconds:.1f}",
                _RATIOS[name],
            )


def _print_interval_lengths() -> None:
    header = ["Intervals", "Cost", "Gap", "Solve s", "Fast plan s", "Not compiled s"]
    table("`starts-100` at other interval lengths", header)
    keys = _keys("starts-100")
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
    targets = {
        name: target
        for name, target in _keys("targets").items()
        if target["needs"] == "starts" and (name in names or not names)
    }
    _print_ratios(targets, _print_targets(targets))
    if not names:
        _print_interval_lengths()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--peer"]:
        _be_the_peer(sys.argv[2])
    else:
        main(sys.argv[1:])
