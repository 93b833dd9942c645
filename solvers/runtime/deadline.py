"""A solve's time limit, visible to Python and to running kernels alike."""

import math
import threading
import time
from typing import Self

import numpy as np

from solvers.problem.arrays import Ints


def new_flag() -> Ints:
    return np.zeros(1, dtype=np.int64)


class Deadline:
    """A context that sets `flag` when `seconds` have passed; kernels poll it with `is_set`.

    Whoever gives the flag can set it sooner.
    """

    def __init__(
        self, seconds: float = math.inf, flag: Ints | None = None, started: float | None = None
    ) -> None:
        self.flag = new_flag() if flag is None else flag
        self._seconds = seconds
        self._started = time.perf_counter() if started is None else started
        self._timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self.flag.fill, [1])

    def __enter__(self) -> Self:
        if 0 < self._seconds < math.inf:
            self._timer.start()
        elif self._seconds <= 0:
            self.flag.fill(1)
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()

    def part(self, seconds: float) -> "Deadline":
        """One that passes after `seconds`, or with this one. Kernels see only this one's flag."""
        end_seconds = min(self.elapsed_seconds + seconds, self._seconds)
        return Deadline(end_seconds, self.flag, self._started)

    def share(self, share: float, max_rounds: int | None) -> "Deadline":
        """A share of the time left; all of it where rounds are counted, so that a solve repeats."""
        return self.part(self.remaining_seconds * (1.0 if max_rounds else share))

    @property
    def elapsed_seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining_seconds(self) -> float:
        return 0.0 if self.flag[0] else max(self._seconds - self.elapsed_seconds, 0.0)

    @property
    def passed(self) -> bool:
        return self.remaining_seconds == 0
