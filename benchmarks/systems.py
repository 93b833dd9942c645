"""Stores, ties and lines: the targets, beside one tight MILP and beside PyPSA.

python -m benchmarks.systems [CASE ...]
"""

import contextlib
import importlib.util
import io
import logging
import math
import multiprocessing
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

import numpy as np

from benchmarks.racing import import_peer, keys_of, print_ratios, print_targets, targets_needing
from benchmarks.report import hardware, has_shared, row, table
from scheduler.domain.fleet.fleet import Case
from solvers.pipeline.search import solve
from solvers.pipeline.warmup import warm_up
from solvers.problem.options import Options
from solvers.problem.solution import Solution

_Result = TypeVar("_Result")
_RATIOS = {"island": 1, "rts-grid": 3, "rts-grid-secure": 1}
_PEER_SECONDS = 60
_REPEATS = 5


def _ours(keys: dict, **options: float) -> Solution:
    return solve(Case.model_validate(keys).problem(), Options(**options))


def _in_a_new_process(work: Callable[..., _Result], *arguments: object) -> _Result:
    """The peer sets HiGHS's threads, which works only before its first solve in a process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _peer(name: str, seconds: float, repeats: int) -> tuple[float, float]:
    """The true cost of its schedule, and the median time to build and solve its model."""
    peer_system, keys = import_peer(), keys_of(name)
    with contextlib.redirect_stdout(io.StringIO()):
        result, took = _timed(lambda: peer_system.solve(keys, seconds)[0], repeats)
    cost, faults = peer_system.judge(keys, result)
    if faults:
        raise RuntimeError(f"the peer's schedule is not valid: {faults[0]}")
    return cost, took


def _print_trader(target: dict) -> None:
    keys, (cost, _) = keys_of("trader-10"), _in_a_new_process(_peer, "trader-10", _PEER_SECONDS, 1)
    solutions = (_ours(keys, time_limit_seconds=target["seconds"], seed=seed) for seed in range(3))
    at = max(
        min((t for t, own in each.progress if own < cost), default=math.inf) for each in solutions
    )
    table("`trader-10`", [f"MILP's cost after {_PEER_SECONDS} s", "We beat it at s", "Ratio"])
    row(f"{cost:,.2f}", f"{at:.2f}", f"{_PEER_SECONDS / at:.1f}")


def _pypsa(keys: dict) -> tuple[float, np.ndarray]:
    """The cost, and the price in each interval at each bus. Costs must be linear."""
    import pandas as pd
    import pypsa

    problem, net = Case.model_validate(keys).problem(), keys["network"]
    units, buses, lines = (
        pd.DataFrame(x).set_index("name") for x in (keys["units"], net["buses"], net["lines"])
    )
    network = pypsa.Network()
    network.set_snapshots(range(len(problem.demand_mw)))
    network.add("Bus", buses.index)
    share = buses.demand_share.fillna(0) / buses.demand_share.sum()
    load_mw = pd.DataFrame(np.outer(problem.demand_mw, share), network.snapshots, buses.index)
    network.add("Load", buses.index, bus=buses.index, p_set=load_mw)
    shift = lines.get("shift_degrees", pd.Series(0.0, lines.index)).fillna(0)
    for kind, own in (("Line", lines[shift == 0]), ("Transformer", lines[shift != 0])):
        x = own.reactance / net.get("base_mva", 100) * (own.max_mw if kind == "Transformer" else 1)
        more = {"phase_shift": shift[own.index]} if kind == "Transformer" else {}
        network.add(
            kind, own.index, bus0=own.from_bus, bus1=own.to_bus, x=x, s_nom=own.max_mw, **more
        )
    ramps = {
        f"ramp_limit_{way}": units[f"ramp_{way}_mw_per_h"] * problem.interval_hours / units.max_mw
        for way in ("up", "down")
        if f"ramp_{way}_mw_per_h" in units
    }
    network.add(
        "Generator",
        units.index,
        bus=units.bus,
        p_nom=units.max_mw,
        p_min_pu=(units.min_mw / units.max_mw).fillna(0),
        marginal_cost=[cost.get("linear", 0) for cost in units.cost],
        **ramps,
    )
    network.optimize(solver_options={"output_flag": False}, log_to_console=False, progress=False)
    fixed = sum(cost.get("constant", 0) for cost in units.cost) * len(problem.demand_mw)
    return network.objective + fixed, network.buses_t.marginal_price[buses.index].to_numpy()


def _timed(work: Callable[[], _Result], repeats: int) -> tuple[_Result, float]:
    seconds = []
    for _ in range(repeats):
        began, result = time.perf_counter(), work()
        seconds.append(time.perf_counter() - began)
    return result, statistics.median(seconds)


def _print_grid() -> None:
    """Each side begins with the file's keys in memory, and builds its own model."""
    keys = keys_of("grid-2383-day")
    timings = {
        "dispatchd": _timed(lambda: _ours(keys).cost, _REPEATS),
        "One programme on HiGHS": _in_a_new_process(_peer, "grid-2383-day", math.inf, _REPEATS),
    }
    if has_pypsa := importlib.util.find_spec("pypsa"):
        logging.disable(logging.WARNING)
        warnings.simplefilter("ignore")
        _, prices = _pypsa(small := keys_of("grid-5"))
        timings["PyPSA"] = _timed(lambda: _pypsa(keys)[0], 1)
    table("`grid-2383-day`", ["By", "Cost", "s", "Ratio"])
    for name, (cost, seconds) in timings.items():
        row(name, f"{cost:,.2f}", f"{seconds:.2f}", f"{seconds / timings['dispatchd'][1]:.1f}")
    if has_pypsa:
        apart = np.abs(_ours(small).congestion.bus_price - prices).max()
        print(f"\nThe bus prices of `grid-5` are within {apart:.1e} of PyPSA's.")


def main(names: list[str]) -> None:
    if not has_shared("systems/targets.toml"):
        return
    print(hardware())
    warm_up(Options(with_starts=True))
    targets = targets_needing(("storage", "network"), names)
    print_ratios(targets, print_targets("Stores and lines", targets), _RATIOS, _PEER_SECONDS)
    if "trader-10" in targets:
        _print_trader(targets["trader-10"])
    if "grid-2383-day" in targets:
        _print_grid()


if __name__ == "__main__":
    main(sys.argv[1:])
