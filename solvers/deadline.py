"""A solve's time limit, visible to Python and to running kernels alike."""

import math
import threading
import time
from typing import Self

import numpy as np


class Deadline:
    """A context that sets `flag` when `seconds` have passed; kernels poll it with `is_set`."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.flag = np.zeros(1, dtype=np.int64)
        self._seconds = seconds
        self._started = time.perf_counter()
        self._timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self.flag.fill, [1])

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()

    @property
    def elapsed_seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining_seconds(self) -> float:
        return max(self._seconds - self.elapsed_seconds, 0.0)

    @property
    def passed(self) -> bool:
        return bool(self.flag[0]) or self.remaining_seconds == 0
