"""Waiting for a burst of changes to end, so that it gets one plan and not many."""

import time

_LONGEST_BURST_SECONDS = 5.0  # inputs that never stop changing still get a plan this often


class Debounce:
    def __init__(self, quiet_seconds: float) -> None:
        self._quiet_seconds = quiet_seconds
        self._pending: object = None
        self._first_change = self._last_change = 0.0

    @property
    def is_waiting(self) -> bool:
        return self._pending is not None

    @property
    def quiet_at(self) -> float:
        """When the burst will be over, if nothing more changes."""
        return self._last_change + self._quiet_seconds

    def has_settled(self, state: object) -> bool:
        """True once for each burst, when `state` has come to rest. None is no change at all."""
        moment = time.monotonic()
        if self._pending is None:
            self._first_change = moment
        if state != self._pending:
            self._pending = state
            self._last_change = moment
        is_quiet = moment >= self.quiet_at
        if self.is_waiting and (is_quiet or moment - self._first_change >= _LONGEST_BURST_SECONDS):
            self._pending = None
            return True
        return False
