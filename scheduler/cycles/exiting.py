"""Ending the process even though a solve that was abandoned still runs."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

SOLVE_THREAD = "solve"


@contextmanager
def leaving_solves_behind() -> Iterator[None]:
    """Python would wait at its exit for the solver's pool of threads, which may never end."""
    try:
        yield
    except SystemExit as stop:
        if any(thread.name == SOLVE_THREAD for thread in threading.enumerate()):
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
            os._exit(stop.code if isinstance(stop.code, int) else int(stop.code is not None))
        raise
