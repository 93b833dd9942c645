"""A queue for each kind of request, so that none waits behind another kind.

These threads share the interpreter's lock with dispatch, so each lane keeps to a share of the time.
"""

import math
import queue
import threading
import time
from typing import Any

SHARE = 0.03  # of one core, for each lane

_STOP_SECONDS = 2.0
_SAVED_SECONDS = 3.0  # a lane that has been idle may spend the share of so long at once
_MOST_WAITING = 32  # requests for pages and JSON
_thread = threading.local()


class Pace:
    """Holds threads to a share of one core between them."""

    def __init__(self, share: float) -> None:
        self._share = share
        self._lock = threading.Lock()
        self._paid_at = 0.0

    def rest(self, cpu_seconds: float) -> None:
        """Sleep for as long as pays for the work just done."""
        with self._lock:
            now = time.monotonic()
            self._paid_at = max(self._paid_at, now - _SAVED_SECONDS) + cpu_seconds / self._share
            owed_seconds = self._paid_at - now
        if owed_seconds > 0:
            time.sleep(owed_seconds)


class _Lane:
    def __init__(self, name: str, threads: int = 1, *, refuses: bool = False) -> None:
        self.waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._pace = Pace(SHARE)
        self._name = name
        self._refuses = refuses
        self.threads = [
            threading.Thread(target=self._serve, name=f"http-{name}", daemon=True)
            for _ in range(threads)
        ]
        self._busy_since = dict.fromkeys(self.threads, math.inf)

    def fault(self, patience_seconds: float) -> str | None:
        if not all(thread.is_alive() for thread in self.threads):
            return f"a thread of the {self._name} queue has ended"
        busy_seconds = time.monotonic() - min(self._busy_since.values())
        if busy_seconds > patience_seconds:
            return f"a thread of the {self._name} queue has been stuck for {busy_seconds:.0f} s"
        return None

    def _serve(self) -> None:
        _thread.refuses = self._refuses
        thread = threading.current_thread()
        while (channel := self.waiting.get()) is not None:
            began = time.thread_time()
            self._busy_since[thread] = time.monotonic()
            channel.service()
            self._busy_since[thread] = math.inf
            self._pace.rest(time.thread_time() - began)


class Lanes:
    """Takes the place of waitress's one queue."""

    def __init__(self, page_threads: int, patience_seconds: float) -> None:
        """A thread that one request holds for `patience_seconds` is stuck."""
        self._patience_seconds = patience_seconds
        health = _Lane("health")
        self._by_path = {"/healthz": health, "/readyz": health, "/metrics": _Lane("metrics")}
        self._pages = _Lane("pages", page_threads)
        self._refusals = _Lane("busy", refuses=True)
        self._all = {*self._by_path.values(), self._pages, self._refusals}
        self._threads = [thread for lane in self._all for thread in lane.threads]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def add_task(self, channel: Any) -> None:
        path = channel.requests[0].path
        has_room = self._pages.waiting.qsize() < _MOST_WAITING
        lane = self._by_path.get(path, self._pages if has_room else self._refusals)
        lane.waiting.put(channel)

    def why_not_serving(self) -> str | None:
        faults = (lane.fault(self._patience_seconds) for lane in self._all)
        return min(filter(None, faults), default=None)

    def shutdown(self) -> None:
        for lane in self._all:
            for _ in lane.threads:
                lane.waiting.put(None)
        due = time.monotonic() + _STOP_SECONDS
        for thread in self._threads:
            thread.join(max(due - time.monotonic(), 0))


def is_beyond_bound() -> bool:
    """Whether the request that this thread serves found too many waiting."""
    return bool(_thread.refuses)
