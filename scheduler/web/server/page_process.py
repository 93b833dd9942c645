"""Supervising the process that makes the pages and the JSON."""

import contextlib
import math
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection

import structlog

from scheduler.domain.errors import DispatchError
from scheduler.monitoring.daemon_state import DaemonState
from scheduler.settings import Settings

log = structlog.get_logger(__name__)

PIPES = 4  # requests that it works on at once
Answer = tuple[str, list[tuple[str, str]], bytes]  # the status, headers and body

_HUNG_SECONDS = 60.0  # for one request, unless the database's timeout is longer
_START_SECONDS = 20.0  # that a request waits for there to be a process
_HEAD_START_SECONDS = 3.0  # for the first commitment, unless a page is asked for
_WATCH_SECONDS = 0.25
_NEWS_SECONDS = 1.0
_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 10.0
_PROGRAM = "from scheduler.web.server.answering import main; main()"


class NoAnswerError(DispatchError):
    """The page process is not there, or ended before it had answered."""


@dataclass(eq=False)
class _Child:
    process: subprocess.Popen[bytes]
    is_killed: bool = False  # it takes a moment more to end

    @property
    def is_running(self) -> bool:
        return not self.is_killed and self.process.poll() is None

    def kill(self) -> None:
        self.is_killed = True
        self.process.kill()


@dataclass(eq=False)
class _Line:
    pipe: Connection
    child: _Child
    asked_at: float = math.inf


class PageProcess:
    """Replaced whenever it ends or hangs."""

    def __init__(self, settings: Settings, state: Callable[[], DaemonState]) -> None:
        self._settings = settings
        self._state = state
        self._idle: queue.SimpleQueue[_Line | None] = queue.SimpleQueue()
        self._is_wanted = threading.Event()
        self._is_stopped = threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, name="pages", daemon=True)
        self._herald = threading.Thread(target=self._tell_news, name="pages-news", daemon=True)

    def start(self) -> None:
        self._supervisor.start()
        self._herald.start()

    @property
    def _hung_seconds(self) -> float:
        return max(_HUNG_SECONDS, 2 * self._settings.database.timeout_seconds)

    @property
    def longest_wait_seconds(self) -> float:
        """By when `ask` has an answer, or gives up."""
        return _START_SECONDS + self._hung_seconds

    def why_not_serving(self) -> str | None:
        return None if self._supervisor.is_alive() else "the pages are no longer restarted"

    def hasten(self) -> None:
        """End the first commitment's head start."""
        self._is_wanted.set()

    def stop(self) -> None:
        self._is_stopped.set()
        self._is_wanted.set()
        self._supervisor.join()
        self._close_idle()
        self._idle.put(None)
        self._herald.join()

    def ask(self, environ: dict[str, str] | None) -> Answer:
        self.hasten()
        line = self._take_line()
        line.asked_at = time.monotonic()
        try:
            line.pipe.send((environ, self._state()))
            status, headers = line.pipe.recv()
            body = line.pipe.recv_bytes()
        except (EOFError, OSError):
            line.child.kill()
            line.pipe.close()
            raise NoAnswerError("the pages are being restarted") from None
        line.asked_at = math.inf
        self._idle.put(line)
        return status, headers, body

    def _take_line(self) -> _Line:
        with contextlib.suppress(queue.Empty):
            while line := self._idle.get(timeout=_START_SECONDS):
                if line.child.is_running:
                    return line
                line.pipe.close()
            self._idle.put(None)  # for the next thread
        raise NoAnswerError("the pages are not running; the daemon's log says why")

    def _close_idle(self) -> None:
        with contextlib.suppress(queue.Empty):
            while line := self._idle.get_nowait():
                line.pipe.close()

    def _tell_news(self) -> None:
        self._is_wanted.wait(_HEAD_START_SECONDS)
        sent_edition = None
        while not self._is_stopped.wait(_NEWS_SECONDS):
            if (edition := self._state().edition) != sent_edition:
                with contextlib.suppress(NoAnswerError):
                    self.ask(None)
                    sent_edition = edition

    def _supervise(self) -> None:
        self._is_wanted.wait(_HEAD_START_SECONDS)
        pause = 0.0
        while not self._is_stopped.wait(pause):
            began = time.monotonic()
            try:
                cause = self._run()
            except OSError as error:
                cause = str(error)
            if not self._is_stopped.is_set():
                log.error("pages_failed", error=cause)
            self._close_idle()
            has_lasted = time.monotonic() - began > _LONGEST_PAUSE_SECONDS
            pause = max(_FIRST_PAUSE_SECONDS, 0 if has_lasted else 2 * pause)
            pause = min(pause, _LONGEST_PAUSE_SECONDS)

    def _run(self) -> str:
        """One process, from its start to its end, whose cause is returned."""
        ours, theirs = zip(*(Pipe() for _ in range(PIPES)), strict=True)
        descriptors = [pipe.fileno() for pipe in theirs]
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, *map(str, descriptors)],
                stdin=subprocess.PIPE,
                pass_fds=descriptors,
            )
        finally:
            for pipe in theirs:
                pipe.close()
        child = _Child(process)
        with process:
            try:
                log.info("pages_started", pid=process.pid)
                ours[0].send((self._settings, self._state()))
                hang = self._watch(child, [_Line(pipe, child) for pipe in ours])
            finally:
                child.kill()
        return hang or f"the process ended with status {process.returncode}"

    def _watch(self, child: _Child, lines: list[_Line]) -> str | None:
        for line in lines:
            self._idle.put(line)
        while child.is_running and not self._is_stopped.wait(_WATCH_SECONDS):
            if time.monotonic() - min(line.asked_at for line in lines) > self._hung_seconds:
                return f"a request had no answer within {self._hung_seconds:g} s"
        return None
