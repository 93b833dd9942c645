"""The page process. It has an interpreter and connections of its own, and yields to dispatch."""

import contextlib
import ctypes
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

_NICENESS = 10
_PR_SET_PDEATHSIG = 1


def main() -> None:
    """The arguments are the descriptors of pipes. The first pipe opens with the settings."""
    _follow_daemon()
    pipes = [Connection(int(descriptor)) for descriptor in sys.argv[1:]]

    from scheduler.monitoring.logs import configure_logs
    from scheduler.web.server.application import Application

    settings, daemon = pipes[0].recv()
    configure_logs(settings.log)
    logging.captureWarnings(True)
    application = Application(settings)
    application.warm_up(daemon)
    with contextlib.suppress(OSError):
        os.nice(_NICENESS)  # before there are threads, since on Linux each has its own
    for pipe in pipes:
        threading.Thread(target=_serve, args=(pipe, application.answer), daemon=True).start()
    os.read(sys.stdin.fileno(), 1)  # the daemon writes nothing, so this returns when it is gone
    os._exit(0)


def _follow_daemon() -> None:
    """The daemon decides when this process stops. Linux can end even a hung one with it."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def _serve(pipe: Connection, answer: Callable[..., Any]) -> None:
    try:
        while True:
            status, headers, body = answer(*pipe.recv())
            pipe.send((status, headers))
            pipe.send_bytes(body)
    finally:
        os._exit(1)
