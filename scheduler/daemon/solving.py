"""The worker process. It does what its parent asks, and ends when its parent does."""

import os
import queue
import signal
import threading
import time
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

import solvers
from solvers import warm_up
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.options import Options
from solvers.problem.qtable import QTable
from solvers.problem.solution import WarmStart
from solvers.problem.units import Unit

STOP = "stop"  # from the parent
STARTED, SCHEDULE, DONE, FAILED = "started", "schedule", "done", "failed"  # the kinds of reply
_REPORT_SECONDS = 0.1


@dataclass(frozen=True, eq=False)
class Solve:
    options: Options
    problem: Problem
    warm_start: WarmStart | None
    table: QTable | None

    def run(self, control: solvers.Control) -> object:
        return solvers.solve(
            self.problem, self.options, self.warm_start, table=self.table, control=control
        )


@dataclass(frozen=True, eq=False)
class Train:
    options: Options
    units: tuple[Unit, ...]

    def run(self, control: solvers.Control) -> object:
        return solvers.train_table(self.units, self.options, control)


@dataclass(frozen=True, eq=False)
class WarmUp:
    options: Options

    def run(self, _control: solvers.Control) -> object:
        return None


Request = Solve | Train | WarmUp


@dataclass
class _Reporter:
    """Sends the newest schedule, a few times a second at most."""

    pipe: Connection
    lock: threading.Lock = field(default_factory=threading.Lock)
    unsent: tuple[Floats, Bools] | None = None

    def note(self, setpoints_mw: Floats, online: Bools) -> None:
        self.unsent = setpoints_mw, online

    def send(self, kind: str, value: Any) -> None:
        with self.lock:
            self.unsent = None
            self.pipe.send((kind, value))

    def report_forever(self) -> None:
        sent = None
        while True:
            time.sleep(_REPORT_SECONDS)
            with self.lock:
                if (schedule := self.unsent) is not None and schedule is not sent:
                    self.pipe.send((SCHEDULE, schedule))
                    sent = schedule


def _listen(pipe: Connection, reporter: _Reporter, inbox: queue.SimpleQueue[Any]) -> None:
    control = solvers.Control()
    try:
        while True:
            if (message := pipe.recv()) == STOP:
                control.stop.fill(1)
            else:
                control = solvers.Control(on_schedule=reporter.note)
                inbox.put((message, control))
    finally:
        os._exit(0)


def main(descriptor: int) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # the parent decides when its worker stops
        signal.signal(number, signal.SIG_IGN)
    pipe = Connection(descriptor)
    inbox = queue.SimpleQueue[Any]()
    reporter = _Reporter(pipe)
    threading.Thread(target=_listen, args=(pipe, reporter, inbox), daemon=True).start()
    threading.Thread(target=reporter.report_forever, daemon=True).start()
    while True:
        request, control = inbox.get()
        try:
            warm_up(request.options)
            reporter.send(STARTED, None)
            reporter.send(DONE, request.run(control))
        except Exception as error:
            reporter.send(FAILED, f"{type(error).__name__}: {error}")
