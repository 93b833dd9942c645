"""The answer of `what-if`."""

from datetime import tzinfo

from scheduler.cli.display.text import print_table
from scheduler.domain.calendar.times import local
from scheduler.planning.scenario import Change
from scheduler.reports.comparison import Comparison
from scheduler.reports.wording import amount

_MOST_MEMBERS = 8
_ROWS = {
    "cost": ("Cost", 2),
    "shortfall_mwh": ("Shortfall MWh", 2),
    "surplus_mwh": ("Surplus MWh", 2),
    "starts": ("Starts", 0),
    "co2_t": ("CO2 t", 2),
}


def print_comparison(comparison: Comparison, change: Change, zone: tzinfo) -> None:
    end = min(change.span.end, comparison.horizon_end)
    print(
        f"What if {_in_words(change)}, from {local(change.span.start, zone)} to {local(end, zone)}?"
    )
    print(
        f"Planned from {local(comparison.horizon_start, zone)} "
        f"to {local(comparison.horizon_end, zone)}. Nothing is published.\n"
    )
    before = vars(comparison.before)
    after = vars(comparison.after)
    print_table(
        ["", "Before", "After", "Change"],
        (
            _row(title, before[key], after[key], decimals)
            for key, (title, decimals) in _ROWS.items()
            if key != "surplus_mwh" or before[key] or after[key]
        ),
    )
    print("", *comparison.notes, sep="\n", end="\n\n" if comparison.notes else "\n")
    if not comparison.units:
        print("No setpoint changes.")
        return
    print_table(
        ["MWh", "Before", "After", "Change", "Moved"],
        (
            [*_row(unit.unit, unit.before_mwh, unit.after_mwh, 2), amount(unit.moved_mwh, 2)]
            for unit in comparison.units[:_MOST_MEMBERS]
        ),
    )
    if rest := comparison.units[_MOST_MEMBERS:]:
        print(f"and {len(rest):,} more")


def _row(title: str, before: float, after: float, decimals: int) -> list[str]:
    change = round(after - before, decimals)
    shown = ("+" if change > 0 else "") + amount(change, decimals)
    return [title, amount(before, decimals), amount(after, decimals), shown]


def _in_words(change: Change) -> str:
    parts = [f"{name} is out" for name in change.outages]
    if change.demand_percent:
        parts.append(f"demand changes by {change.demand_percent:+g}%")
    parts += [f"{name} costs {price:g}" for name, price in change.prices.items()]
    return " and ".join(parts) or "nothing changes"
