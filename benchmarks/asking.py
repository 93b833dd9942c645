"""What it takes to store a large run's problem, to export it, and to explain a setpoint.

python -m benchmarks.asking
"""

import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from benchmarks.fleets import variant
from benchmarks.report import hardware, row, table
from scheduler.domain.cases.problem_keys import problem_keys
from scheduler.store.runs.problems import StoredProblem
from tests.support.site import START, Site

_UNITS, _MINUTES = 1000, 5


def least_ms(work: Callable[[], object], repeats: int = 3) -> str:
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        seconds.append(time.process_time() - began)
    return f"{1000 * min(seconds):,.0f}"


def main() -> None:
    case = variant(_UNITS, minutes=_MINUTES)
    problem, rng = case.problem(), np.random.default_rng(0)
    print(hardware())
    table("Storing the problem of 1,000 units and 288 intervals", ["Forecast units", "ms", "kB"])
    for count in (0, 100, _UNITS):
        max_mw = problem.max_mw.copy()
        max_mw[:, :count] -= rng.uniform(0, 1, (len(max_mw), count)).round(3)
        capped = replace(problem, max_mw=np.maximum(max_mw.round(3), problem.min_mw))

        def packed(capped=capped) -> bytes:
            return StoredProblem(problem_keys(capped)).packed()

        row(count, least_ms(packed), f"{len(packed()) / 1000:,.0f}")
    table("Asking about that run, on SQLite", ["Command", "ms of CPU"])
    with (
        tempfile.TemporaryDirectory() as folder,
        Site(Path(folder), f"sqlite:///{folder}/dispatchd.db", solver={}) as site,
    ):
        site.configure(schedule={"interval_minutes": _MINUTES}, solver={"time_limit_seconds": 2})
        site.load(*(unit.model_dump(exclude_defaults=True) for unit in case.units))
        site.forecast(*case.demand_mw, minutes=_MINUTES)
        site.cycle(0)
        for command in (
            f"explain G500 --at {START.isoformat()}",
            f"explain G500 --at {(START + timedelta(hours=12)).isoformat()}",
            "export --run 1 --format case",
            "export --run 1 --format json",
        ):
            assert site.run(*command.split()).status == 0
            row(command, least_ms(lambda command=command: site.run(*command.split())))


if __name__ == "__main__":
    main()
