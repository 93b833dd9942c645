"""Waiting ever longer between tries at something that keeps failing."""

import random
import time

_FIRST_SECONDS = 0.5
_LONGEST_SECONDS = 10.0


class Backoff:
    def __init__(self) -> None:
        self._seconds = self._until = 0.0

    @property
    def is_waiting(self) -> bool:
        return time.monotonic() < self._until

    def fail(self, longest_seconds: float = _LONGEST_SECONDS) -> None:
        self._seconds = min(max(2 * self._seconds, _FIRST_SECONDS), longest_seconds)
        self._until = time.monotonic() + self._seconds * random.uniform(0.7, 1.0)

    def succeed(self) -> None:
        self._seconds = self._until = 0.0
