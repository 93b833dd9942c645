"""Work in a fixed number of lanes, so that results never depend on the number of threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

LANES = 2
_Result = TypeVar("_Result")


class Crew:
    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(LANES - 1, "lane") if threads > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown()

    def each_lane(self, work: Callable[[int], _Result], *, is_long: bool = True) -> list[_Result]:
        """Call `work` with each lane's number. Handing short work over costs more than it saves."""
        if self._pool is None or not is_long:
            return [work(lane) for lane in range(LANES)]
        others = [self._pool.submit(work, lane) for lane in range(1, LANES)]
        return [work(0), *(other.result() for other in others)]
