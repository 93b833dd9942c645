"""The two long backtests: two weeks of RTS-GMLC on its network, and a year of the ten-unit fleet.

python -m benchmarks.backtests [grid] [year]
"""

import subprocess
import sys
import tempfile

from benchmarks.report import SHARED, hardware, has_shared

_BACKTEST = [sys.executable, "-m", "dispatchd", "backtest"]


def grid() -> None:
    if not has_shared("systems/rts-grid.toml"):
        return
    with tempfile.TemporaryDirectory() as folder:
        command = [
            *(*_BACKTEST, "rts-grid.toml", "rts-weeks-demand.csv", "--to", "2020-04-29"),
            *("--availability", "rts-weeks-available.csv", "--inflow", "rts-weeks-inflow.csv"),
            *("--reserve", "0.03", "--output", folder),
        ]
        subprocess.run(command, cwd=SHARED / "systems", check=True)
        check = [sys.executable, SHARED / "check_system.py", "case.toml", "auto.json"]
        subprocess.run(check, cwd=folder, check=True)


def year() -> None:
    if has_shared(demand := "demand/year-for-day-10.csv"):
        command = [*_BACKTEST, "day-10", SHARED / demand, "--plot", "docs/backtest.png"]
        subprocess.run(command, check=True)


if __name__ == "__main__":
    parts = {"grid": grid, "year": year}
    print(hardware(), flush=True)
    for part in sys.argv[1:] or parts:
        parts[part]()
