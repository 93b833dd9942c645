"""Watching and pausing the processes that a test has started."""

import os
import re
import signal
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support.commands import eventually


def _state(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0]


def is_gone(pid):
    try:
        return _state(pid) == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def bytes_written(pid):
    """To files and pipes alike."""
    return int(re.search(r"wchar: (\d+)", Path(f"/proc/{pid}/io").read_text())[1])


def stop(pid):
    os.kill(pid, signal.SIGSTOP)
    eventually(lambda: _state(pid) == "T")


@contextmanager
def stopped(pids):
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)
