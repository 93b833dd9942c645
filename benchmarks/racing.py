"""The targets for whole systems, and racing one tight MILP on HiGHS to them."""

import importlib
import json
import math
import resource
import runpy
import subprocess
import sys
import threading
import tomllib
from dataclasses import dataclass
from types import ModuleType

from benchmarks.report import SHARED, print_missed, row, table
from scheduler.files.cases import read_case
from scheduler.files.results import result_document
from solvers.pipeline.search import solve
from solvers.problem.options import Options

_SEEDS = range(3)
_BEYOND = 1.5  # the peer is stopped at this many times the ratio that is asked
_BUILT = "built"


@dataclass(frozen=True)
class Run:
    cost: float
    gap: float
    to_target_seconds: float
    solve_seconds: float
    faults: int


def keys_of(name: str) -> dict:
    return tomllib.loads((SHARED / "systems" / f"{name}.toml").read_text())


def target_cost(target: dict) -> float:
    return target["best_known"] * (1 + target["within"])


def _worst_of_seeds(name: str, target: dict) -> Run:
    judge = runpy.run_path(str(SHARED / "check_system.py"))["judge"]
    keys, problem = keys_of(name), read_case(SHARED / "systems" / f"{name}.toml").problem()
    runs = []
    for seed in _SEEDS:
        solution = solve(problem, Options(time_limit_seconds=target["seconds"], seed=seed))
        cost, faults = judge(keys, json.loads(json.dumps(result_document(problem, solution))))
        reached = [at for at, found in solution.progress if found <= target_cost(target)]
        gap = math.inf if solution.gap is None else solution.gap
        runs.append(
            (cost, gap, min(reached, default=math.inf), solution.solve_seconds, len(faults))
        )
    return Run(*map(max, zip(*runs, strict=True)))


def targets_needing(needs: tuple[str, ...], names: list[str]) -> dict[str, dict]:
    each = keys_of("targets").items()
    return {k: own for k, own in each if own["needs"] in needs and (k in names or not names)}


def import_peer() -> ModuleType:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(SHARED))
    return importlib.import_module("peer_system")


def _be_the_peer(name: str) -> None:
    """Say when its model is built, since its clock starts then."""
    peer_system = import_peer()
    model = peer_system.Model(keys := keys_of(name))
    peer_system.Model = lambda _keys: model
    print(_BUILT, flush=True)
    peer_system.solve(keys, math.inf)


def race_peer(name: str, cost: float, seconds: float) -> tuple[float, float]:
    """Its best cost within so long, and when that reached `cost`: infinite if it did not."""
    command, best = [sys.executable, "-m", "benchmarks.racing", name], math.inf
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


def print_targets(title: str, targets: dict[str, dict]) -> dict[str, Run]:
    header = ["Case", "Limit s", "Cost", "Over best known", "Allowed", "Gap", "To target s"]
    table(title, [*header, "Solve s", "Peak MB"])
    missed = []
    runs = {}
    for name, target in targets.items():
        runs[name] = run = _worst_of_seeds(name, target)
        is_good = run.cost <= target_cost(target) and run.gap <= target["gap"] and not run.faults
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
        )
        if not is_good or run.solve_seconds > target["seconds"]:
            missed.append(name)
    print_missed(missed)
    return runs


def print_ratios(
    targets: dict[str, dict], runs: dict[str, Run], asked: dict[str, int], patience: float = 0.0
) -> None:
    header = ["Case", "Ours to target s", "MILP to target s", "MILP's best by then", "Ratio"]
    table("Beside a MILP", header)
    for name, run in runs.items():
        if name in asked and run.to_target_seconds < math.inf:
            seconds = max(_BEYOND * asked[name] * run.to_target_seconds, patience)
            best, at = race_peer(name, target_cost(targets[name]), seconds)
            over = "over " * (at > seconds)
            row(
                f"`{name}`",
                f"{run.to_target_seconds:.2f}",
                f"{over}{min(at, seconds):.1f}",
                "none" if math.isinf(best) else f"{best / targets[name]['best_known'] - 1:+.2%}",
                f"{over}{min(at, seconds) / run.to_target_seconds:.1f}",
            )


if __name__ == "__main__":
    _be_the_peer(sys.argv[1])
