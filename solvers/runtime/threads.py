"""A thread pool for a fixed number of tasks, so that threads change only the speed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

TASKS = 2
_Result = TypeVar("_Result")


class ThreadPool:
    def __init__(self, threads: int) -> None:
        self._executor = ThreadPoolExecutor(TASKS - 1, "solver") if threads > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor:
            self._executor.shutdown()

    def each_task(self, work: Callable[[int], _Result], *, is_long: bool = True) -> list[_Result]:
        """Call `work` with each task's number. Handing short work over costs more than it saves."""
        if self._executor is None or not is_long:
            return [work(task) for task in range(TASKS)]
        others = [self._executor.submit(work, task) for task in range(1, TASKS)]
        return [work(0), *(other.result() for other in others)]
