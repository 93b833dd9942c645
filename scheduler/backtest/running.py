"""Running the trials side by side, on local processes or a Dask cluster."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field

from scheduler.backtest.past import Past, in_batches
from scheduler.backtest.plant import Operation, Plant
from scheduler.backtest.simulator import Checkpoint, Cycle, Trial, look_ahead, simulate
from scheduler.domain.errors import DispatchError, InputError

_CYCLES_AT_ONCE = 48
_CONNECT_SECONDS = 10


@dataclass(frozen=True, eq=False)
class TrialRecord:
    """A cycle and an operation for each interval."""

    trial: Trial
    cycles: list[Cycle] = field(default_factory=list)
    operations: list[Operation] = field(default_factory=list)


@contextmanager
def executor_for(dask_address: str | None, trials: int) -> Iterator[Executor | None]:
    """None for a single local trial, which needs no process of its own."""
    if dask_address is not None:
        with _cluster(dask_address) as executor:
            yield executor
    elif trials == 1:
        yield None
    else:
        spawn = multiprocessing.get_context("spawn")
        processes = ProcessPoolExecutor(min(trials, os.cpu_count() or 1), spawn)
        try:
            yield processes
        except BrokenExecutor:
            raise DispatchError("a backtest process died") from None
        finally:
            processes.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs the `dask` extra to be installed") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise DispatchError(f"--dask: no scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def run_trials(
    trials: Sequence[Trial],
    past: Past,
    new_plant: Callable[[], Plant],
    executor: Executor | None = None,
    on_progress: Callable[[int, int], None] = lambda _done, _total: None,
) -> list[TrialRecord]:
    """Each trial has a plant of its own. They share their schedule and forecast settings."""
    settings = trials[0].settings
    batches = in_batches(past, settings.schedule.interval, _CYCLES_AT_ONCE, look_ahead(settings))
    total = sum(len(batch.starts) for batch in batches)
    records = [TrialRecord(trial) for trial in trials]
    first_due = batches[0].starts[0] - settings.schedule.lead
    checkpoints = [Checkpoint(trial, new_plant(), first_due) for trial in trials]
    for batch in batches:
        arguments = checkpoints, [batch] * len(trials)
        results = executor.map(simulate, *arguments) if executor else map(simulate, *arguments)
        checkpoints = []
        for record, (checkpoint, cycles, operations) in zip(records, results, strict=True):
            checkpoints.append(checkpoint)
            record.cycles.extend(cycles)
            record.operations.extend(operations)
        on_progress(len(records[0].cycles), total)
    return records
