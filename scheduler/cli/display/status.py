"""What `run --once` and `status` print."""

from datetime import datetime
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from scheduler.cli.display.text import (
    breach,
    describe,
    in_parts,
    print_lists,
    print_some,
    print_table,
)
from scheduler.domain.times import iso, local
from scheduler.monitoring.costs import Account
from scheduler.monitoring.lines import BindingLine, binding_lines
from scheduler.monitoring.prices import price_states
from scheduler.monitoring.storage import store_states
from scheduler.monitoring.wording import amount

if TYPE_CHECKING:
    from scheduler.cycles.dispatcher import Published
    from scheduler.store.overview import Overview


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
    ahead = overview.ahead(now)
    print_lists(
        {
            "Binding lines": [_binding(line, zone) for line in binding_lines(ahead)],
            "Stores": [
                f"{s.name}: {amount(s.stored_mwh, 2)} of {amount(s.max_mwh, 2)} MWh after that "
                f"interval, and {amount(s.last_mwh, 2)} after the plan"
                for s in store_states(overview, committed)
            ],
            "Prices": [f"{p.name}: {p.price:,g} ({p.origin})" for p in price_states(committed)],
            "From now to the end of the plan": _totals(Account.of(ahead)),
            "Coming starts and stops": [
                f"{local(e.interval_start, zone)}: {e.unit} {e.event}s{' (firm)' if e.firm else ''}"
                for e in overview.coming_events(now)
            ],
            "Violations": [
                breach(local(v.interval_start, zone), v.unit, v.kind, v.amount_mw) for v in breaches
            ],
            "Notices": [notice.message for notice in overview.notices],
        }
    )


def _binding(line: BindingLine, zone: ZoneInfo) -> str:
    flow, count = line.first, f"{line.intervals} interval{'s' * (line.intervals > 1)}"
    return (
        f"{flow.line}: {amount(abs(flow.flow_mw))} of {amount(flow.max_mw)} MW from "
        f"{local(flow.interval_start, zone)}, at {amount(flow.shadow_price, 2)} a MWh; one more MW "
        f"would save {amount(line.saving, 2)} in {count}"
    )


def _totals(account: Account) -> list[str]:
    if account.is_only_fuel:
        return []
    return [
        f"cost: {in_parts(account.cost_parts)}",
        f"CO2 emitted: {amount(account.co2_t, 2)} t",
        f"wind and sun curtailed: {amount(account.curtailed_mwh, 2)} MWh",
    ]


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
