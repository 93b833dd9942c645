"""The answer to `/metrics`, kept briefly so that many scrapes cost little more than one."""

import math
import time
from collections.abc import Callable

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from scheduler.web.server.lanes import SHARE

_SHORTEST_SECONDS = 1.0
_LONGEST_SECONDS = 10.0


class ScrapeCache:
    """For one thread: that of the lane for metrics."""

    def __init__(
        self,
        registry: CollectorRegistry,
        edition: Callable[[], int],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """Nothing is kept from one `edition` of the daemon's snapshot to the next."""
        self._registry = registry
        self._edition = edition
        self._clock = clock
        self._bodies: dict[str, bytes] = {}  # by content type
        self._kept_edition = 0
        self._kept_until = -math.inf

    def answer(self, accept: str) -> tuple[bytes, str]:
        """The body and its content type, for a request's `Accept` header."""
        encode, content_type = choose_encoder(accept)
        edition = self._edition()
        if edition != self._kept_edition or self._clock() >= self._kept_until:
            self._bodies.clear()
        if content_type not in self._bodies:
            began = time.thread_time()
            body = encode(self._registry)
            if not self._bodies:
                self._kept_edition = edition
                self._kept_until = self._clock() + _life_seconds(time.thread_time() - began)
            self._bodies[content_type] = body
        return self._bodies[content_type], content_type


def _life_seconds(cpu_seconds: float) -> float:
    """Twice the lane's rest after such work, or a large fleet's answer would expire during it."""
    return min(max(2 * cpu_seconds / SHARE, _SHORTEST_SECONDS), _LONGEST_SECONDS)
