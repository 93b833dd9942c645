"""Running the trials side by side, on local processes or a Dask cluster."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager

from scheduler.backtest.past import Past
from scheduler.backtest.rolling import Carried, Cycle, Trial, roll, seen_from
from scheduler.domain.errors import DispatchError, InputError

_CYCLES_AT_ONCE = 48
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
    past: Past,
    executor: Executor,
    on_progress: Callable[[int, int], None],
) -> list[list[Cycle]]:
    """Each trial's cycles, one for every interval from the first demand to the last."""
    settings = trials[0].settings
    interval, first = settings.schedule.interval, min(past.demand_mw)
    total = (max(past.demand_mw) - first) // interval + 1
    found: list[list[Cycle]] = [[] for _ in trials]
    running: dict[Future[tuple[Carried, list[Cycle]]], int] = {}

    def carry_on(number: int, carried: Carried) -> None:
        if count := min(total - (done := len(found[number])), _CYCLES_AT_ONCE):
            start = first + done * interval
            part = past.within(seen_from(settings, start, count))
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
