"""What `solve` prints."""

import numpy as np

from scheduler.cli.display.text import describe, in_parts, print_columns, print_lists, print_some
from scheduler.files.results import cost_parts, store_names
from scheduler.reports.wording import amount
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.network import Network
from solvers.problem.solution import Solution
from solvers.problem.verdict import Part

_MOST_MEMBER_COLUMNS = 12
_SMALL_MW = 100  # under this, a tenth of a MW is too coarse

_Column = tuple[str, list[str]]


def print_solution(problem: Problem, solution: Solution) -> None:
    verdict = solution.verdict
    names = problem.member_names
    has_room = len(names) <= _MOST_MEMBER_COLUMNS
    is_small = problem.storage and np.abs(solution.setpoints_mw).max() < _SMALL_MW
    decimals = 2 if is_small else 1
    running = [str(count) for count in solution.online.sum(axis=1)]
    print_columns(
        [
            ("interval", [str(t) for t in range(len(problem.demand_mw))]),
            _column("demand", problem.demand_mw, decimals),
            *(_of_members(problem, solution, decimals) if has_room else []),
            *([("units on", running)] if problem.statuses else []),
            _column("loss", verdict.loss_mw),
            _column("price", solution.price, 2),
            *_of_buses(solution),
            _column("cost", verdict.interval_cost, 2),
        ]
    )
    if not has_room:
        kinds = "units" if len(names) == len(problem.units) else "units, stores and ties"
        print(f"\n--json gives the setpoints of all {len(names)} {kinds}.")
    _print_totals(problem, solution)
    print_some(describe(verdict.violations))
    if problem.grid:
        print_lists({"Binding lines": _binding(problem.grid.network, problem, solution)})


def _column(title: str, values: Floats, decimals: int = 1) -> _Column:
    return title, [amount(value, decimals) for value in values.tolist()]


def _of_members(problem: Problem, solution: Solution, decimals: int) -> list[_Column]:
    setpoints = zip(problem.member_names, solution.setpoints_mw.T, strict=True)
    columns = [_column(name, mw, decimals) for name, mw in setpoints]
    for t, i in np.argwhere(problem.switchable & ~solution.online).tolist():
        columns[i][1][t] = "off"
    levels = zip(store_names(problem), solution.verdict.stored_mwh.T, strict=True)
    return columns + [_column(f"{name} MWh", mwh, decimals) for name, mwh in levels]


def _of_buses(solution: Solution) -> list[_Column]:
    if solution.congestion is None:
        return []
    price = solution.congestion.bus_price
    return [
        _column("cheapest bus", np.fmin.reduce(price, axis=1), 2),
        _column("dearest bus", np.fmax.reduce(price, axis=1), 2),
    ]


def _print_totals(problem: Problem, solution: Solution) -> None:
    verdict = solution.verdict
    print(
        f"\n{solution.status}: cost {solution.cost:,.2f}, "
        f"found by {solution.method} in {solution.solve_seconds:.2f} s "
        f"(stopped: {solution.stop_reason.replace('_', ' ')})"
    )
    if problem.statuses:
        changes = (solution.online != problem.online_before(solution.online)) & problem.switchable
        starts = (changes & solution.online).sum()
        stops = changes.sum() - starts
        print(f"starts {starts}, stops {stops}, at a cost of {verdict.start_cost.sum():,.2f}")
    parts = cost_parts(verdict)
    if parts[Part.UPKEEP] or parts[Part.CO2] or parts[Part.TRADE]:
        print(f"cost by part: {in_parts(parts)}")
    if verdict.co2_t.any():
        print(f"CO2 emitted: {verdict.co2_t.sum():,.2f} t")
    if solution.lower_bound is not None:
        print(f"lower bound {solution.lower_bound:,.2f}, gap {solution.gap:.4%}")


def _binding(network: Network, problem: Problem, solution: Solution) -> list[str]:
    """The dearest first."""
    if solution.congestion is None:
        return []
    shadow_price = np.nan_to_num(solution.congestion.shadow_price)
    saved = shadow_price.sum(axis=0) * problem.interval_hours
    binds = shadow_price > 0
    return [
        f"{network.lines[k]}: in {binds[:, k].sum()} of {len(binds)} intervals; "
        f"one more MW would save {amount(saved[k], 2)}"
        for k in np.argsort(-saved, kind="stable").tolist()
        if binds[:, k].any()
    ]
