"""What `backtest` prints."""

from collections.abc import Mapping, Sequence
from typing import Any

from scheduler.cli.display.text import in_parts, print_columns, print_lists

_COLUMNS = {  # key: title and decimals
    "cost": ("cost", 0),
    "drawn_cost": ("drawn from stores", 0),
    "saving_ratio": ("saving", 3),
    "starts": ("starts", 0),
    "co2_t": ("CO2 t", 1),
    "curtailed_mwh": ("curtailed MWh", 1),
    "violations": ("violations", 0),
    "unserved_mwh": ("unserved MWh", 1),
    "fallbacks": ("fallbacks", 0),
    "degraded_plans": ("degraded plans", 0),
    "median_solve_seconds": ("median s", 3),
    "max_solve_seconds": ("max s", 3),
    "median_cycle_seconds": ("cycle s", 3),
}
_UNLESS_ZERO = ("co2_t", "curtailed_mwh", "degraded_plans")


def print_backtest(intervals: int, summaries: Sequence[Mapping[str, Any]]) -> None:
    print(f"{intervals:,} intervals\n")
    columns = [("method", [str(summary["method"]) for summary in summaries])]
    for key, (title, decimals) in _COLUMNS.items():
        values = [summary.get(key) for summary in summaries]
        if any(values) or not (None in values or key in _UNLESS_ZERO):
            spec = f"z.{decimals}%" if key == "saving_ratio" else f"z,.{decimals}f"
            columns.append((title, [format(value, spec) for value in values]))
    print_columns(columns)
    has_parts = any(sum(map(bool, summary["cost_parts"].values())) > 1 for summary in summaries)
    tuned = summaries[0].get("thresholds", {})
    print_lists(
        {
            "Cost by part": [
                f"{summary['method']}: {in_parts(summary['cost_parts'], 0)}"
                for summary in summaries
                if has_parts
            ],
            "The rule was tuned to": [f"{name} = {value:g}" for name, value in tuned.items()],
        }
    )
