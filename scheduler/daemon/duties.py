"""What the active daemon does, most urgent first.

What is due follows from the clock and the database, so a lost tick or a restart loses nothing.
A commitment interrupts any other work of the worker, and so does a change of the inputs.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

import structlog

from scheduler.cycle import Dispatcher, Prepared
from scheduler.daemon.solving import Solve, Train
from scheduler.daemon.worker import Task, Worker
from scheduler.day_ahead import prepare_day_ahead
from scheduler.decision import SolveFailedError
from scheduler.records import RunKind
from scheduler.redispatch import prepare_advice, redispatch, standing_commitments
from scheduler.store.database import DatabaseError
from scheduler.store.fleets import latest_version, load_fleet
from scheduler.store.leases import LeaseLostError
from scheduler.store.qtables import save_table
from scheduler.store.schedules import Head, Span, read_head
from scheduler.store.snapshot import read_watched
from scheduler.times import floor_to
from solvers.options import Method

log = structlog.get_logger(__name__)

_LONGEST_BURST_SECONDS = 5.0  # inputs that never stop changing still get a plan this often
_POLLING_SHARE = 0.1  # of the time, at most, however slow the database is
_CHORE_SECONDS = 15.0


@dataclass(frozen=True)
class _Background:
    task: Task
    conclude: Callable[[Task], object]


class Duties:
    def __init__(self, dispatcher: Dispatcher, worker: Worker) -> None:
        self._dispatcher, self._worker, self._settings = dispatcher, worker, dispatcher.settings
        self._background: _Background | None = None
        self._last: Span | None = None
        self._poll_at = self._chores_at = 0.0
        self._answered: object = None  # the inputs that the last fast run was for
        self._changing: tuple[object, float, float] | None = None  # inputs; first and last change
        self._refined_run_id: int | None = None
        self._trained_version: int | None = None

    def _due(self, now: datetime) -> Span | None:
        """The running interval if it is not committed, or else the next within the lead time.

        After the setting has changed, intervals keep their old length until the two grids meet.
        """
        schedule, last = self._settings.schedule, self._last
        length = schedule.interval
        start = floor_to(now, length)
        if last is not None and start < last.end:
            start = max(last.end, floor_to(now, last.end - last.start))
            length = length if floor_to(start, length) == start else last.end - last.start
        return Span(start, start + length) if start - schedule.lead <= now else None

    def find_commitment(self, now: datetime) -> Span | None:
        if self._due(now):
            self._last = self._dispatcher.last_committed()
        return self._due(now)

    def commit(self, span: Span, now: datetime) -> None:
        self.interrupt()
        try:
            redispatch(self._dispatcher, now, advises=False)
        except (DatabaseError, LeaseLostError):
            raise
        except Exception:  # a revision that fails must not cost the next interval too
            log.exception("revision_failed")
        dispatcher = self._dispatcher.at_length(span.end - span.start)
        dispatcher.commit(span.start, now, lambda job: self._worker.finish(self._begin(job)))
        self._poll_at = self._chores_at = 0.0

    def interrupt(self) -> None:
        background, self._background = self._background, None
        if background is not None:
            self._worker.cancel(background.task)
            self._refined_run_id = self._trained_version = None
            self._chores_at = 0.0

    def between_commitments(self, now: datetime) -> None:
        if (background := self._background) and background.task.is_over:
            self._background, self._chores_at = None, 0.0
            background.conclude(background.task)
        began = time.monotonic()
        if began < self._poll_at or self._last is None:
            return
        head, is_changed = self._poll(now)
        spent = time.monotonic() - began
        self._poll_at = began + max(self._settings.redispatch.poll_seconds, spent / _POLLING_SHARE)
        if is_changed:
            self.interrupt()
            redispatch(self._dispatcher, now)
            self._poll_at = 0.0
        elif not (self._background or self._changing or self._worker.is_warming):
            self._start_background(head, now)

    def _poll(self, now: datetime) -> tuple[Head, bool]:
        """Say whether the inputs have changed and then come to rest."""
        dispatcher, moment = self._dispatcher, time.monotonic()
        self._last = last = dispatcher.last_committed()
        with dispatcher.database.reading() as connection:
            head = read_head(connection, self._settings.fleet.name)
            if last is None:
                return head, False
            watched = read_watched(connection, self._settings, dispatcher.forecasts, last.start)
        has_outage = any(row.max_mw == 0 for row in watched.availability)
        is_unworkable = has_outage and bool(standing_commitments(dispatcher, now)[1])
        inputs = (watched.digest, is_unworkable, head.last_run_id)
        if inputs[:2] == (head.inputs_digest, False) or inputs == self._answered:
            self._changing = None
            return head, False
        seen, first, latest = self._changing or (inputs, moment, moment)
        self._changing = (inputs, first, latest := latest if seen == inputs else moment)
        is_quiet = moment - latest >= self._settings.redispatch.quiet_seconds
        if is_quiet or moment - first >= _LONGEST_BURST_SECONDS:
            self._answered, self._changing = inputs, None
        return head, self._changing is None

    def retry_later(self) -> None:
        """Forget what was tried, since the database and not the work was at fault."""
        self._answered = self._refined_run_id = self._trained_version = None

    def _start_background(self, head: Head, now: datetime) -> None:
        dispatcher = self._dispatcher
        if head.plan_kind == RunKind.FAST and self._refined_run_id != head.plan_run_id:
            self._refined_run_id = head.plan_run_id
            self._solve_meanwhile(prepare_advice(dispatcher, RunKind.ROLLING, now))
        elif time.monotonic() >= self._chores_at:
            self._chores_at = time.monotonic() + _CHORE_SECONDS
            self._train_if_missing()
            if self._background is None:
                dispatcher.prune(now)
                self._solve_meanwhile(prepare_day_ahead(dispatcher, now))

    def _begin(self, prepared: Prepared) -> Task:
        solver, plan = self._settings.solver, prepared.plan
        request = Solve(solver.options, plan.problem, plan.warm_start, prepared.table)
        return self._worker.start(request, solver.options.seconds + solver.grace_seconds)

    def _solve_meanwhile(self, prepared: Prepared | None) -> None:
        if prepared is not None:
            self._background = _Background(
                self._begin(prepared),
                lambda task: self._dispatcher.run(prepared, lambda _: self._worker.finish(task)),
            )

    def _train_if_missing(self) -> None:
        dispatcher, name = self._dispatcher, self._settings.fleet.name
        with dispatcher.database.reading() as connection:
            version, units = (
                latest_version(connection, name),
                load_fleet(connection, name).fleet.generators,
            )
            if self._trained_version == version or dispatcher.tables.table_for(connection, units):
                return
        self._trained_version = version
        options = replace(self._settings.solver.options, method=Method.QTABLE, refine=False)

        def store(task: Task) -> None:
            try:
                table = self._worker.finish(task)
            except SolveFailedError as error:
                log.warning("training_failed", error=str(error))
                return
            with dispatcher.lease.writing() as connection:
                save_table(connection, name, units, table)
            log.info("table_trained", fleet_version=version, step_mw=table.step_mw)

        self._background = _Background(self._worker.start(Train(options, units)), store)
