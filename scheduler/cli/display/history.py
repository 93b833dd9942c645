"""What `history` prints."""

from collections.abc import Mapping
from datetime import date, tzinfo

from scheduler.cli.display.text import print_table
from scheduler.domain.calendar.times import local
from scheduler.reports.history.report import Totals, UnitTotals
from scheduler.reports.wording import amount

_SHARED = ["committed\nMWh", "metered\nMWh", "time\nmetered", "cost", "starts", "CO2\nt"]


def print_history(days: Mapping[date, Totals], total: Totals, zone: tzinfo) -> None:
    print(f"From {local(total.start, zone)} to {local(total.end, zone)}\n")
    rows = {day.isoformat(): totals for day, totals in days.items()}
    if len(rows) > 1:
        rows["total"] = total
    print_table(
        ["day", "forecast\nMWh", *_SHARED, "unserved\nMWh", "missed\nintervals"],
        (
            [
                title,
                amount(totals.forecast_mwh),
                *_cells(totals),
                amount(totals.shortfall_mwh),
                f"{totals.missed_intervals:,}",
            ]
            for title, totals in rows.items()
        ),
    )
    if total.surplus_mwh:
        print(f"\n{amount(total.surplus_mwh)} MWh of what was committed was surplus.")
    if not total.committed_intervals:
        print("\nNo interval was committed in this time.")
    if total.committed_intervals or total.metered_mwh is not None:
        print()
        print_table(["unit", *_SHARED], ([unit.unit, *_cells(unit)] for unit in total.units))


def _cells(totals: Totals | UnitTotals) -> list[str]:
    return [
        amount(totals.committed_mwh),
        amount(totals.metered_mwh),
        _percent(totals.metered_ratio),
        amount(totals.cost, 2),
        f"{totals.starts:,}",
        amount(totals.co2_t),
    ]


def _percent(ratio: float) -> str:
    """Nearly all is not all, and very little is not nothing."""
    percent = round(100 * ratio, 6)
    return f"{percent if percent in (0, 100) else min(max(percent, 1), 99):.0f}%"
