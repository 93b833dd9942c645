"""Running the trials side by side, on local processes or a Dask cluster."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from datetime import datetime

from scheduler.backtest.rolling import Carried, Cycle, Trial, roll
from scheduler.domain.errors import DispatchError, InputError

_CYCLES_AT_ONCE = 96
_CONNECT_SECONDS = 10


@contextmanager
def executor_for(dask_address: str | None, trials: int) -> Iterator[Executor]:
    if dask_address is None:
        pool = ProcessPoolExecutor(
            min(trials, os.cpu_count() or 1), multiprocessing.get_context("spawn")
        )
        try:
            yield pool
        except BrokenExecutor:
            raise DispatchError("a backtest process died") from None
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs the `dask` extra to be installed") from None
    try:
        client = Client(dask_address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise DispatchError(f"--dask: no scheduler answers at {dask_address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def run_trials(
    trials: Sequence[Trial],
    demand_mw: Mapping[datetime, float],
    executor: Executor,
    on_progress: Callable[[int, int], None],
) -> list[list[Cycle]]:
    """Each trial's cycles, one for every interval from the first demand to the last."""
    settings = trials[0].settings
    interval, first = settings.schedule.interval, min(demand_mw)
    total = (max(demand_mw) - first) // interval + 1
    margin = settings.forecast.max_hole // interval + 1
    found: list[list[Cycle]] = [[] for _ in trials]
    running: dict[Future[tuple[Carried, list[Cycle]]], int] = {}

    def carry_on(number: int, carried: Carried) -> None:
        if count := min(total - (done := len(found[number])), _CYCLES_AT_ONCE):
            seen = range(done - margin, done + count + settings.schedule.intervals + margin)
            part = {t: demand_mw[t] for k in seen if (t := first + k * interval) in demand_mw}
            start = first + done * interval
            running[executor.submit(roll, trials[number], carried, part, start, count)] = number

    for number in range(len(trials)):
        carry_on(number, Carried())
    while running:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            number, (carried, cycles) = running.pop(future), future.result()
            found[number] += cycles
            carry_on(number, carried)
        on_progress(sum(map(len, found)), total * len(trials))
    return found
