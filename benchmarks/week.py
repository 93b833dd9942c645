"""A week of cycles on an island against the rule, checked as one schedule from outside.

python -m benchmarks.week [CASE] [SECONDS]

The case's days repeat, with the demand, sun and wind of each scaled by seeded factors. Without
SECONDS, each solve takes one round.
"""

import csv
import json
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.report import SHARED, hardware, has_shared, row, table
from scheduler.domain.fleet.fleet import Case
from scheduler.files.cases import find_case, read_case

_DAYS = 7
_START = datetime(2026, 6, 1, tzinfo=UTC)
_DEMAND_FACTORS = (0.9, 1.1)
_WEATHER_FACTORS = (0.5, 1.3)


def _write_week(case: Case, folder: Path) -> None:
    rng = np.random.default_rng(0)
    interval = timedelta(minutes=case.interval_minutes)
    days = np.arange(timedelta(days=_DAYS) // interval) * (interval / timedelta(days=1))

    def varied(values: list[float], factors: tuple[float, float]) -> np.ndarray:
        at_noon = rng.uniform(*factors, _DAYS)
        return np.resize(values, len(days)) * np.interp(days, np.arange(_DAYS) + 0.5, at_noon)

    demand = {"demand_mw": varied(case.demand_mw, _DEMAND_FACTORS)}
    weather = {
        unit.name: varied(unit.available_mw, _WEATHER_FACTORS).clip(max=unit.max_mw)
        for unit in case.units
        if isinstance(unit.available_mw, list)
    }
    for name, columns in {"demand.csv": demand, "available.csv": weather}.items():
        rows = np.column_stack(list(columns.values())).round(3).tolist()
        timed = ([(_START + k * interval).isoformat(), *mw] for k, mw in enumerate(rows))
        with (folder / name).open("w", newline="") as file:
            csv.writer(file).writerows([["interval_start", *columns], *timed])
    (folder / "config.toml").write_text(f"[schedule]\ninterval_minutes = {case.interval_minutes:g}")


def main(name: str = "island", seconds: str | None = None) -> None:
    path = find_case(name).resolve()
    case = read_case(path)
    with tempfile.TemporaryDirectory() as folder:
        _write_week(case, Path(folder))
        command = [
            *(sys.executable, "-m", "dispatchd", "backtest", path, "demand.csv"),
            *("--availability", "available.csv", *(("--time-limit", seconds) if seconds else ())),
            *("--reserve-mw", str(case.problem().reserve_mw.max()), "--output", ".", "--json"),
        ]
        methods = json.loads(subprocess.check_output(command, cwd=folder))["methods"]
        keys = ["cost", "drawn_cost", "saving_ratio", "starts", "co2_t", "curtailed_mwh"]
        keys += ["violations", "degraded_plans", "fallbacks", "median_cycle_seconds"]
        table(f"A week of {path.name}, on {hardware()}", ["method", *keys])
        for summary in methods:
            row(summary["method"], *(f"{summary[key]:.7g}" for key in keys))
        print(f"\nThe rule was tuned to {methods[0]['thresholds']}.", flush=True)
        if has_shared("check_system.py"):
            check = [sys.executable, SHARED / "check_system.py", "case.toml", "auto.json"]
            subprocess.run(check, cwd=folder, check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
