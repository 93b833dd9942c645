"""What `status` prints: one screen, or with `--all` everything."""

import sys
from collections.abc import Sequence
from functools import cache
from itertools import chain

from rich.console import Console
from rich.text import Text

from scheduler.cli.display.limits import state_of
from scheduler.cli.display.screen import (
    COLUMNS,
    LINES,
    Part,
    clipped,
    packed,
    print_lines,
    share_out,
)
from scheduler.cli.display.setpoints import SetpointTable
from scheduler.cli.display.text import in_parts, print_table, printable
from scheduler.domain.calendar.times import local
from scheduler.reports.status.attention import Attention, Level, describe_span
from scheduler.reports.status.costs import Account
from scheduler.reports.status.fleet_status import Status
from scheduler.reports.status.lines import BindingLine, binding_lines
from scheduler.reports.status.prices import price_states
from scheduler.reports.status.spans import violation_spans
from scheduler.reports.status.storage import store_states
from scheduler.reports.wording import Clockface, amount, counted, with_local_times

_STYLES = {Level.CRITICAL: "bold red", Level.WARNING: "yellow", Level.INFO: ""}
_MARGIN = 10  # for a level, or the title of a list


def print_status(status: Status, *, in_full: bool) -> None:
    clock = Clockface(status.now, status.settings.fleet.zone)
    table = SetpointTable(status, clock, in_full=in_full)
    lists = _lists(status, clock, in_full)
    if in_full:
        _print_in_full(status, clock, table, lists)
        return
    fixed = [Text(clipped(line, COLUMNS)) for line in [*_heading(status, clock), *table.totals()]]
    parts: list[Part] = [
        lambda room: _alerts(status, room),
        lambda _: fixed,
        lambda room: [Text(line) for line in table.members(room)],
        *(_listed(title, items) for title, items in lists.items()),
    ]
    # What needs attention grows fastest, and the setpoints next.
    turns = [0, 0, 2, 0, 2, 2, *range(3, len(parts))]
    print_lines(share_out([cache(part) for part in parts], turns, LINES))


def _alerts(status: Status, room: int) -> list[Text]:
    if not status.attention:
        return [Text("Nothing needs attention.", "green")]
    alerts = [_alert(alert) for alert in status.attention[: room + 1]]
    if sum(map(len, alerts)) > room:
        while len(alerts) > 1 and sum(map(len, alerts)) >= room:
            alerts.pop()
        if left := len(status.attention) - len(alerts):
            alerts.append(_under("", [f"and {left:,} more: `dispatchd status --all`"]))
    return list(chain(*alerts))


def _alert(alert: Attention) -> list[Text]:
    """On two lines at most."""
    width = COLUMNS - _MARGIN
    rows = [row.plain for row in Text(printable(alert.message)).wrap(Console(), width)]
    if rows[1:]:
        rows[1:] = [clipped(" ".join(row.strip() for row in rows[1:]), width)]
    return _under(alert.level.upper(), rows, _STYLES[alert.level])


def _under(title: str, rows: Sequence[str], style: str = "") -> list[Text]:
    return [Text(f"{'' if k else title:{_MARGIN}}{row}", style) for k, row in enumerate(rows)]


def _listed(title: str, items: Sequence[str]) -> Part:
    return lambda room: _under(title, packed(items, COLUMNS - _MARGIN, room))


def _heading(status: Status, clock: Clockface) -> list[str]:
    name = clipped(status.settings.fleet.name, 20)
    daemon = f"Active: {status.daemon}." if status.daemon else "No daemon is active."
    lines = ["", f"{name} at {local(status.now, clock.zone)}. {daemon}"]
    if status.fleet is None:
        return [*lines, "There is no fleet; store one with `dispatchd fleet load FILE`."]
    if (until := status.committed_until) is None:
        return [*lines, "`dispatchd run --once` commits the next interval."]
    plan = status.overview.plan
    run = plan and f" Run {plan.id} ({plan.kind}, {clock(plan.started_at)}) is {plan.status}."
    return [*lines, f"Committed until {clock(until)}.{run or ''}"]


def _lists(status: Status, clock: Clockface, in_full: bool) -> dict[str, list[str]]:
    overview = status.overview
    ahead = overview.ahead(status.now)
    return {
        "Limits": [
            f"{limit.name} {state_of(limit, clock)}"
            + (f" ({limit.reason})" if limit.reason else "")
            for limit in status.limits
        ],
        "Coming": [
            f"{e.unit} {e.event}s at {clock(e.interval_start)}{' (firm)' if e.firm else ''}"
            for e in overview.coming_events(status.now)
        ],
        "Stores": [
            f"{store.name}: {amount(store.stored_mwh, 2)} of {amount(store.max_mwh, 2)} MWh at "
            f"{clock(until)}, {amount(store.last_mwh, 2)} after the plan"
            for store in store_states(overview, status.latest)
            if (until := status.committed_until)
        ],
        "Lines": [_binding(line, clock, in_full) for line in binding_lines(ahead)],
        "Prices": [
            f"{p.name} {p.price:,g} ({p.source_in_words})" for p in price_states(status.latest)
        ],
        "Plan": _totals(Account.of(ahead), clock(ahead[-1].end)) if ahead else [],
    }


def _binding(line: BindingLine, clock: Clockface, in_full: bool) -> str:
    flow = line.first
    text = (
        f"{flow.line}: {amount(abs(flow.flow_mw))} of {amount(flow.max_mw)} MW from "
        f"{clock(flow.interval_start)}, at {amount(flow.shadow_price, 2)} a MWh"
    )
    saving = f"{amount(line.saving, 2)} in {counted(line.intervals, 'interval')}"
    return f"{text}; one more MW would save {saving}" if in_full else text


def _totals(account: Account, until: str) -> list[str]:
    totals = [f"costs {amount(sum(account.cost_parts.values()), 2)} until {until}"]
    if account.is_only_fuel:
        return totals
    totals.append(in_parts(account.cost_parts))
    if account.co2_t:
        totals.append(f"{amount(account.co2_t, 2)} t of CO2")
    if account.curtailed_mwh:
        totals.append(f"{amount(account.curtailed_mwh, 2)} MWh curtailed")
    return totals


def _print_in_full(
    status: Status, clock: Clockface, table: SetpointTable, lists: dict[str, list[str]]
) -> None:
    overview = status.overview
    spans = violation_spans(overview.ahead(status.now), by_bus=True)
    lists = lists | {
        "Broken": [describe_span(span, clock) for span in spans],
        "Notices": [with_local_times(notice.message, clock) for notice in overview.notices],
    }
    alerts = [
        line
        for alert in status.attention
        for line in _under(alert.level.upper(), [printable(alert.message)], _STYLES[alert.level])
    ]
    rows = [*_heading(status, clock), *table.totals(), *table.members(sys.maxsize)]
    print_lines([*(alerts or _alerts(status, 1)), *map(Text, rows)])
    for title, items in lists.items():
        print_lines(_under(title, list(map(printable, items))))
    if overview.intervals:
        print()
        print_table(
            ["interval", "state", "demand MW", "short MW", "surplus MW", "price", "cost"],
            (
                [
                    local(i.start, clock.zone),
                    "committed" if i.committed else "advised",
                    *map(amount, (i.result.demand_mw, i.result.shortfall_mw, i.result.surplus_mw)),
                    *(amount(money, 2) for money in (i.result.price, i.result.cost)),
                ]
                for i in overview.intervals
            ),
        )
