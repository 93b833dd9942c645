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


def print_comparison(found: Comparison, change: Change, zone: tzinfo) -> None:
    end = min(change.span.end, found.horizon_end)
    print(
        f"What if {_in_words(change)}, from {local(change.span.start, zone)} to {local(end, zone)}?"
    )
    print(
        f"Planned from {local(found.horizon_start, zone)} to {local(found.horizon_end, zone)}. "
        "Nothing is published.\n"
    )
    old, new = vars(found.before), vars(found.after)
    print_table(
        ["", "Before", "After", "Change"],
        (
            _row(title, old[key], new[key], decimals)
            for key, (title, decimals) in _ROWS.items()
            if key != "surplus_mwh" or old[key] or new[key]
        ),
    )
    print("", *found.notes, sep="\n", end="\n\n" if found.notes else "\n")
    if not found.units:
        print("No setpoint changes.")
        return
    print_table(
        ["MWh", "Before", "After", "Change", "Moved"],
        (
            [*_row(own.unit, own.before_mwh, own.after_mwh, 2), amount(own.moved_mwh, 2)]
            for own in found.units[:_MOST_MEMBERS]
        ),
    )
    if rest := found.units[_MOST_MEMBERS:]:
        print(f"and {len(rest):,} more")


def _row(title: str, before: float, after: float, decimals: int) -> list[str]:
    change = round(after - before, decimals)
    shown = "+" * (change > 0) + amount(change, decimals)
    return [title, amount(before, decimals), amount(after, decimals), shown]


def _in_words(change: Change) -> str:
    parts = [f"{name} is out" for name in change.outages]
    parts += [f"demand changes by {change.demand_percent:+g}%"] * bool(change.demand_percent)
    parts += [f"{name} costs {price:g}" for name, price in change.prices.items()]
    return " and ".join(parts) or "nothing changes"
