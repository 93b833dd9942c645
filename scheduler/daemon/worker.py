"""Supervising the worker process: a crash or a hang there becomes an error here."""

import contextlib
import math
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

import structlog

from scheduler.cycles.decision import SolveFailedError
from scheduler.daemon.solving import DONE, SCHEDULE, STARTED, STOP, Request, WarmUp
from solvers.problem.arrays import Bools, Floats
from solvers.problem.options import Options

log = structlog.get_logger(__name__)

_START_SECONDS = 180.0  # enough to compile every kernel
_CANCEL_SECONDS = 1.0
_PROGRAM = "import sys; from scheduler.daemon.solving import main; main(int(sys.argv[1]))"


class Task:
    """One request. Its own thread talks to the worker, so nobody else can block on the pipe."""

    def __init__(self, pipe: Connection, request: Request, seconds: float, is_warm: bool) -> None:
        self.pipe = pipe
        self.ended = threading.Event()
        self.seconds = seconds
        self.due = time.monotonic() + (seconds if is_warm else _START_SECONDS)
        self.best: tuple[Floats, Bools] | None = None
        self.result: Any = None
        self.error: str | None = None
        self.is_to_stop = False
        threading.Thread(target=self._converse, args=(request,), daemon=True).start()

    @property
    def is_over(self) -> bool:
        return self.ended.is_set() or time.monotonic() > self.due

    def _converse(self, request: Request) -> None:
        try:
            self.pipe.send(request)
            has_asked_to_stop = False
            while True:
                if self.is_to_stop and not has_asked_to_stop:
                    self.pipe.send(STOP)
                    has_asked_to_stop = True
                if self.pipe.poll(0.02) and self._take(*self.pipe.recv()):
                    break
        except Exception:  # a dying process can leave any part of a message behind
            self.error = "the worker process ended"
        self.ended.set()

    def _take(self, kind: str, value: Any) -> bool:
        if kind == STARTED:
            self.due = time.monotonic() + self.seconds
        elif kind == SCHEDULE:
            self.best = value
        elif kind == DONE:
            self.result = value
        else:
            self.error = value
        return kind not in (STARTED, SCHEDULE)


class Worker:
    def __init__(self, options: Options, heartbeat: Callable[[], None]) -> None:
        self._options = options
        self._heartbeat = heartbeat
        self._process: subprocess.Popen[bytes] | None = None
        self._pipe: Connection | None = None
        self._warming: Task | None = None
        self._loaded: set[Options] = set()  # what the process has the kernels for

    def keep_ready(self) -> Connection:
        """Start the process if there is none, and have it load its kernels."""
        if self._process is None or self._pipe is None or self._process.poll() is not None:
            self.kill()
            self._pipe, theirs = Pipe()
            with theirs:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM, str(theirs.fileno())],
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                )
            self._loaded = {self._options}
            log.info("worker_started", pid=self._process.pid)
            self._warming = Task(self._pipe, WarmUp(self._options), _START_SECONDS, is_warm=False)
        return self._pipe

    @property
    def is_warming(self) -> bool:
        return self._warming is not None and not self._warming.is_over

    def start(self, request: Request, seconds: float = math.inf) -> Task:
        """Begin a request that may take so long. The one before must have been finished."""
        pipe = self.keep_ready()
        if warming := self._warming:
            self._warming = None
            self.finish(warming)
        is_warm = request.options in self._loaded
        self._loaded.add(request.options)
        return Task(pipe, request, seconds, is_warm)

    def wait(self, task: Task, seconds: float = math.inf) -> bool:
        """Whether it is over within that time."""
        until = time.monotonic() + seconds
        while not task.is_over and time.monotonic() < until:
            task.ended.wait(0.05)
            self._heartbeat()
        return task.is_over

    def finish(self, task: Task) -> Any:
        """Wait for the result, or raise SolveFailedError."""
        self.wait(task)
        error = task.error
        if not task.ended.is_set():
            error = f"the solve overran its {task.seconds:g} s, and the worker was killed"
        if error is None:
            return task.result
        if task.pipe is self._pipe:  # else it has been replaced already
            self.kill()
        raise SolveFailedError(error, task.best)

    def cancel(self, task: Task) -> None:
        task.is_to_stop = True
        task.due = time.monotonic() + _CANCEL_SECONDS
        task.seconds = _CANCEL_SECONDS
        with contextlib.suppress(SolveFailedError):
            self.finish(task)

    def kill(self) -> None:
        process = self._process
        self._process = self._pipe = self._warming = None
        if process is not None:
            process.kill()
            process.wait()
