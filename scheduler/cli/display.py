"""Results as text for a person."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from rich import box
from rich.console import Console
from rich.table import Table

from scheduler.domain.fleet import Fleet
from scheduler.domain.times import iso, local
from scheduler.domain.units import UnitKeys
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution
from solvers.problem.verdict import Violation

if TYPE_CHECKING:
    from scheduler.cycles.dispatcher import Published
    from scheduler.store.overview import Overview

_MOST_UNIT_COLUMNS = 12
_MOST_LINES = 20


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Cells are never cut short, and never read as markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, title in enumerate(header):
        table.add_column(title, justify="right" if number else "left", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    Console(file=sys.stdout, width=10_000, markup=False, emoji=False, highlight=False).print(table)


def amount(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:,.{decimals}f}"


def print_some(lines: Sequence[str]) -> None:
    for line in lines[:_MOST_LINES]:
        print(f"  {line}")
    if len(lines) > _MOST_LINES:
        print(f"  and {len(lines) - _MOST_LINES} more")


def breach(when: str, unit: str | None, kind: str, amount_mw: float) -> str:
    return f"{when}: {f'{unit} ' if unit else ''}{kind} of {amount_mw:.7g} MW"


def describe(violations: Iterable[Violation]) -> list[str]:
    return [breach(f"interval {v.interval}", v.unit, v.kind, v.amount_mw) for v in violations]


def print_solution(problem: Problem, solution: Solution) -> None:
    verdict = solution.verdict
    shown = problem.units if len(problem.units) <= _MOST_UNIT_COLUMNS else ()
    is_off = problem.switchable & ~solution.online
    counted = ["units on"] if problem.statuses else []
    print_table(
        ["interval", "demand", *(unit.name for unit in shown), *counted, "loss", "price", "cost"],
        (
            [
                str(t),
                amount(demand),
                *(
                    "off" if is_off[t, i] else amount(solution.setpoints_mw[t, i])
                    for i in range(len(shown))
                ),
                *(str(solution.online[t].sum()) for _ in counted),
                amount(verdict.loss_mw[t]),
                *(amount(money, 2) for money in (solution.price[t], verdict.interval_cost[t])),
            ]
            for t, demand in enumerate(problem.demand_mw)
        ),
    )
    if not shown:
        print(f"\n--json gives the setpoints of all {len(problem.units)} units.")
    print(
        f"\n{solution.status}: cost {solution.cost:,.2f}, "
        f"found by {solution.method} in {solution.solve_seconds:.2f} s "
        f"(stopped: {solution.stop_reason.replace('_', ' ')})"
    )
    if problem.statuses:
        changes = (solution.online != problem.online_before(solution.online)) & problem.switchable
        starts, stops = (changes & solution.online).sum(), (changes & is_off).sum()
        print(f"starts {starts}, stops {stops}, at a cost of {verdict.start_cost.sum():,.2f}")
    if solution.lower_bound is not None:
        print(f"lower bound {solution.lower_bound:,.2f}, gap {solution.gap:.4%}")
    print_some(describe(verdict.violations))


def print_published(published: "Published") -> None:
    job, decision = published.job, published.decision
    solution, when = decision.solution, iso(published.job.start)
    if job.commits:
        cost = solution.verdict.interval_cost[: job.commits].sum()
        what = f"Committed {when} at a cost of {cost:,.2f}"
    else:
        span = f"the day {job.day}" if job.day else f"the advice from {when}"
        what = f"Planned {span} at a cost of {solution.cost:,.2f}"
    print(f"{what} ({job.kind} run {published.run_id}, {decision.status}).")
    print_some(describe(solution.verdict.violations))


def print_fleet(fleet: Fleet) -> None:
    print_table(
        ["unit", "min MW", "max MW", "up MW/h", "down MW/h", "initial MW", "cost", "zones MW"],
        (
            [
                u.name,
                *map(amount, (u.min_mw, u.max_mw, u.ramp_up_mw_per_h, u.ramp_down_mw_per_h)),
                amount(u.initial_mw),
                _kind_of_cost(u),
                ", ".join(f"{low:g}-{high:g}" for low, high in u.prohibited_mw) or "-",
            ]
            for u in fleet.units
        ),
    )
    if fleet.has_switchable_units:
        print()
        print_table(
            ["switchable", "min up h", "min down h", "notice h", "start cost", "stop cost"],
            (
                [
                    u.name,
                    *map(amount, (own.min_up_hours, own.min_down_hours, own.notice_hours)),
                    " to ".join(amount(cost, 0) for _, cost in own.start_costs) or "0",
                    amount(own.stop_cost, 0),
                ]
                for u in fleet.units
                if (own := u.switching)
            ),
        )


def _kind_of_cost(unit: UnitKeys) -> str:
    if unit.cost is None:
        return f"{len(unit.fuels)} fuels" if unit.fuels else "table"
    if unit.cost.valve_amplitude and unit.cost.valve_frequency:
        return "valve-point"
    return "quadratic" if unit.cost.quadratic else "linear"


def print_overview(overview: "Overview", now: datetime, zone: ZoneInfo) -> None:
    if (last := overview.recent_runs[:1]) and last[0].status == "failed":
        print(f"The last run failed: {last[0].error}")
    plan, committed = overview.plan, overview.latest(now) or overview.last_committed
    if plan is None or committed is None:
        print("Nothing is committed yet. `dispatchd run --once` commits the next interval.")
        return
    for warning in _gaps(overview, now, zone):
        print(warning)
    print(
        f"Run {plan.id} ({plan.kind}, {local(plan.started_at, zone)}) is {plan.status}: "
        f"cost {amount(plan.cost, 2)}, by {plan.method} in {amount(plan.solve_seconds, 2)} s.\n"
    )
    print_table(
        ["interval", "state", "demand MW", "short MW", "price", "cost"],
        (
            [
                local(i.start, zone),
                "committed" if i.committed else "advised",
                *map(amount, (i.result.demand_mw, i.result.shortfall_mw)),
                *(amount(money, 2) for money in (i.result.price, i.result.cost)),
            ]
            for i in overview.intervals
        ),
    )
    off = {
        u for u, own in committed.statuses.items() if u in overview.switchable and not own.online
    }
    print(f"\nCommitted for {local(committed.start, zone)}:\n")
    print_table(
        ["unit", "setpoint MW"],
        ([u, "off" if u in off else amount(mw, 3)] for u, mw in committed.setpoints_mw.items()),
    )
    breaches = [v for interval in overview.intervals for v in interval.violations]
    for title, lines in {
        "Coming starts and stops": [
            f"{local(e.interval_start, zone)}: {e.unit} {e.event}s{' (firm)' if e.firm else ''}"
            for e in overview.coming_events(now)
        ],
        "Violations": [
            breach(local(v.interval_start, zone), v.unit, v.kind, v.amount_mw) for v in breaches
        ],
        "Notices": [notice.message for notice in overview.notices],
    }.items():
        if lines:
            print(f"\n{title}:")
            print_some(lines)


def _gaps(overview: "Overview", now: datetime, zone: ZoneInfo) -> list[str]:
    lines, until = [], overview.coverage.until(now)
    if until is None:
        lines.append("The running interval is not committed.")
    elif until <= now:
        lines.append(
            f"The schedule is stale: its commitments ran out at {local(until, zone)}, "
            "and the running interval is not committed."
        )
    if later := overview.beyond_gap(now):
        more = f" and {len(later) - 1} more" if later[1:] else ""
        lines.append(f"Committed ahead of time, after a gap: {local(later[0].start, zone)}{more}.")
    return lines


def print_backtest(intervals: int, summaries: Sequence[Mapping[str, Any]]) -> None:
    print(f"{intervals:,} intervals\n")
    counted = ["starts"] if "starts" in summaries[0] else []
    print_table(
        [
            "method",
            "cost",
            "saving",
            *counted,
            "violations",
            "unserved MWh",
            "fallbacks",
            "median s",
            "max s",
        ],
        (
            [
                s["method"],
                amount(s["cost"], 0),
                f"{s['saving_ratio']:.3%}",
                *(f"{s[key]:,}" for key in counted),
                str(s["violations"]),
                amount(s["unserved_mwh"]),
                str(s["fallbacks"]),
                amount(s["median_solve_seconds"], 3),
                amount(s["max_solve_seconds"], 3),
            ]
            for s in summaries
        ),
    )
