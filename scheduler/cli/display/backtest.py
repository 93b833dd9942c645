"""What `backtest` prints."""

from collections.abc import Mapping, Sequence
from typing import Any

from scheduler.cli.display.text import print_table
from scheduler.monitoring.wording import amount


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
