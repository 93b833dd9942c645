"""The worker process. It does what its parent asks, and ends when its parent does."""

import os
import queue
import signal
import threading
import time
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

from solvers import pipeline
from solvers.arrays import Floats
from solvers.deadline import Deadline
from solvers.options import Options
from solvers.problem import Problem, Unit
from solvers.qlearning.learning import train
from solvers.qlearning.table import QTable
from solvers.solution import WarmStart
from solvers.warmup import warm_up

STOP, STARTED, SCHEDULE, DONE, FAILED = "stop", "started", "schedule", "done", "failed"
_REPORT_SECONDS = 0.1


@dataclass(frozen=True, eq=False)
class Solve:
    options: Options
    problem: Problem
    warm_start: WarmStart | None
    table: QTable | None

    def run(self, watch: pipeline.Watch) -> object:
        return pipeline.solve(
            self.problem, self.options, self.warm_start, table=self.table, watch=watch
        )


@dataclass(frozen=True, eq=False)
class Train:
    options: Options
    units: tuple[Unit, ...]

    def run(self, watch: pipeline.Watch) -> object:
        return train(self.units, self.options, Deadline(flag=watch.stop))


@dataclass(frozen=True, eq=False)
class WarmUp:
    options: Options

    def run(self, _watch: pipeline.Watch) -> object:
        return None


Request = Solve | Train | WarmUp


@dataclass
class _Reporter:
    """Sends the newest schedule, a few times a second at most."""

    pipe: Connection
    lock: threading.Lock = field(default_factory=threading.Lock)
    unsent: Floats | None = None

    def note(self, schedule: Floats) -> None:
        self.unsent = schedule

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
                    self.pipe.send((SCHEDULE, sent := schedule))


def _listen(pipe: Connection, reporter: _Reporter, inbox: queue.SimpleQueue[Any]) -> None:
    watch = pipeline.Watch()
    try:
        while True:
            if (message := pipe.recv()) == STOP:
                watch.stop.fill(1)
            else:
                inbox.put((message, watch := pipeline.Watch(on_schedule=reporter.note)))
    finally:
        os._exit(0)


def main(descriptor: int) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # the parent decides when its worker stops
        signal.signal(number, signal.SIG_IGN)
    pipe, inbox = Connection(descriptor), queue.SimpleQueue[Any]()
    reporter = _Reporter(pipe)
    threading.Thread(target=_listen, args=(pipe, reporter, inbox), daemon=True).start()
    threading.Thread(target=reporter.report_forever, daemon=True).start()
    while True:
        request, watch = inbox.get()
        try:
            warm_up(request.options)
            reporter.send(STARTED, None)
            reporter.send(DONE, request.run(watch))
        except Exception as error:
            reporter.send(FAILED, f"{type(error).__name__}: {error}")
