"""What `run --once` and `status` print."""

from datetime import datetime
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from scheduler.cli.display.text import breach, describe, print_lists, print_some, print_table
from scheduler.domain.times import iso, local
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
    print_lists(
        {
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
