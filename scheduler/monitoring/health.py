"""What this process knows of itself: whether its loop turns, and its database works for it."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from scheduler.domain.errors import DispatchError
from scheduler.settings import Settings

_ANSWER_SECONDS = 15.0  # a database that has been silent this long does not answer
_RETRY_SECONDS = 20.0  # by when, apart from its solve, dispatch has tried failed work again


class Health:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._beat_at = time.monotonic()
        self._answered_at = -math.inf
        self._lease_error: str | None = None
        self._lease_asked_at = math.inf
        self._dispatch_error: tuple[float, str] | None = None

    def beat(self) -> None:
        """Called by the dispatch loop, to show that it is alive."""
        self._beat_at = time.monotonic()

    @property
    def silent_seconds(self) -> float:
        return time.monotonic() - self._beat_at

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except DispatchError:
            self._answered_at = -math.inf
            raise
        self._answered_at = time.monotonic()

    @contextmanager
    def keeping_lease(self) -> Iterator[None]:
        """Taking or renewing the lease is the regular proof that the database takes writes."""
        self._lease_asked_at = time.monotonic()
        try:
            yield
        except DispatchError as error:
            self._lease_error = str(error)
            raise
        else:
            if self._lease_error:  # what ailed the lease ailed dispatch too
                self._lease_error = self._dispatch_error = None
        finally:
            self._lease_asked_at = math.inf

    def note_dispatch_error(self, error: DispatchError) -> None:
        """A disk can be too full for a schedule, and yet have room for the lease."""
        self._dispatch_error = time.monotonic(), str(error)

    def note_publication(self) -> None:
        self._dispatch_error = None

    def why_not_alive(self) -> str | None:
        silent = self.silent_seconds
        is_stuck = silent > self._settings.http.stuck_seconds
        return f"the dispatch loop has been silent for {silent:.0f} s" if is_stuck else None

    @property
    def can_read(self) -> bool:
        return time.monotonic() - self._answered_at < _ANSWER_SECONDS

    def database_fault(self) -> str | None:
        now = time.monotonic()
        if not self.can_read:
            return "the database does not answer"
        if error := self._lease_error:
            return f"the database takes no writes ({error})"
        if (waited := now - self._lease_asked_at) > self._settings.lease.seconds / 2:
            return f"the database takes no writes (the lease has waited for {waited:.0f} s)"
        failed_at, error = self._dispatch_error or (-math.inf, "")
        if now - failed_at < _RETRY_SECONDS + self._settings.solver.options.seconds:
            return f"the database fails dispatch ({error})"
        return None
