"""From a fresh clone to the demo's first commitment.

python -m benchmarks.first_start [COMMIT]
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.report import hardware, row, table

_ROOT = Path(__file__).parents[1]


def _seconds_until(pattern: str, command: list[str], clone: Path) -> float:
    """With an empty kernel cache, until the command prints a line that matches."""
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        with subprocess.Popen(
            command,
            cwd=clone,
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        ) as process:
            next(line for line in process.stdout or () if re.match(pattern, line))
            seconds = time.perf_counter() - began
            os.killpg(process.pid, signal.SIGKILL)
    return seconds


def _measure(commit: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        clone, program = Path(folder), f"{folder}/.venv/bin/dispatchd"
        subprocess.run(["git", "clone", "--quiet", _ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        return [
            _seconds_until("00:00", ["make", "demo"], clone),
            _seconds_until("00:00", [program, "demo"], clone),
            _seconds_until("optimal", [program, "solve", "valve-13"], clone),
        ]


if __name__ == "__main__":
    print(hardware())
    table("First start, with nothing compiled", ["Until", "Seconds"])
    names = (
        "`make demo` in a fresh clone commits an hour",
        "`dispatchd demo` commits an hour",
        "`dispatchd solve` answers",
    )
    commit = sys.argv[1] if sys.argv[1:] else "HEAD"
    for name, seconds in zip(names, _measure(commit), strict=True):
        row(name, f"{seconds:.1f}")
