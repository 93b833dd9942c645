"""What the active daemon does, most urgent first.

What is due follows from the clock and the database, so a lost tick or a restart loses nothing.
A commitment interrupts any other work of the worker, and so does a change of the inputs.
An operator's action interrupts even a commitment's search, which begins again if there is time.
"""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

import structlog

from scheduler.cycles.day_ahead import Waiting, prepare_day_ahead
from scheduler.cycles.decision import OvertakenError, SolveFailedError
from scheduler.cycles.dispatcher import Dispatcher, Prepared
from scheduler.cycles.qtables import save_table
from scheduler.cycles.reading.history import read_telling_readings
from scheduler.cycles.reading.snapshot import read_watched
from scheduler.cycles.redispatch import open_commitments, prepare_advice, redispatch
from scheduler.daemon.debounce import Debounce
from scheduler.daemon.solving import Solve, Train
from scheduler.daemon.worker import Task, Worker
from scheduler.domain.calendar.times import floor_to
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import RunKind, Span
from scheduler.planning.inputs.demand import NoForecastError
from scheduler.store.engine.database import DatabaseError
from scheduler.store.inputs.actions import last_action_id, unanswered_action_id
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.runs.day_ahead import DayAheadRun, read_day_ahead
from scheduler.store.runs.leases import LeaseLostError
from scheduler.store.runs.publish import ConflictError
from scheduler.store.runs.schedules import Head, read_head
from solvers.problem.options import Method
from solvers.problem.solution import Solution

log = structlog.get_logger(__name__)

_POLLING_SHARE = 0.25  # of the time, at most, however slow the database is
_GLANCES = 4  # at the operators' actions, for each poll of the inputs
_CHORE_SECONDS = 15.0
_FORECAST_SECONDS = 3.0  # between tries at a running interval that has no forecast


@dataclass(frozen=True)
class _Background:
    task: Task
    conclude: Callable[[Task], object]
    duty: str | None = None  # its key among the duties that were tried


@dataclass(frozen=True)
class _Attempt:
    """At a commitment."""

    answered_action_id: int  # the newest that the revisions before it are sure to have known of
    repeatable_until: float  # on the monotonic clock


class Duties:
    def __init__(self, dispatcher: Dispatcher, worker: Worker) -> None:
        self._dispatcher = dispatcher
        self._worker = worker
        self._settings = dispatcher.settings
        self._background: _Background | None = None
        self._last: Span | None = None  # of the unbroken commitments from the running interval on
        self._is_overtaken = False  # by an outage, a pin or a reading
        self._owes_advice = False  # since an operator's action ended a search
        self._put_off: tuple[Span, float] | None = None  # such an interval, and until when
        self._glance_seconds = self._settings.redispatch.poll_seconds / _GLANCES
        self._poll_at = self._glance_at = self._chores_at = 0.0
        self._debounce = Debounce(self._settings.redispatch.quiet_seconds)
        self._tried: dict[str, object] = {}  # what each duty was last begun for: it gets one try

    def _is_first_try(self, duty: str, subject: object) -> bool:
        is_first = self._tried.get(duty) != subject
        self._tried[duty] = subject
        return is_first

    def _since(self, now: datetime) -> datetime:
        """A running interval that cannot be planned at all must not hold up the ones after it."""
        if self._put_off and self._put_off[0].start <= now:
            return max(now, self._put_off[0].end)
        return now

    def _due(self, now: datetime) -> Span | None:
        """The running interval if it is not committed, or else the next within the lead time.

        After the setting has changed, intervals keep their old length until the two grids meet.
        """
        last = self._last
        length = self._settings.schedule.interval
        since = self._since(now)
        start = floor_to(since, length)
        if last is not None and start < last.end:
            start = max(last.end, floor_to(since, last.end - last.start))
            length = length if floor_to(start, length) == start else last.end - last.start
        return Span(start, start + length) if start - self._settings.schedule.lead <= now else None

    def find_commitment(self, now: datetime) -> Span | None:
        if self._put_off and time.monotonic() >= self._put_off[1]:
            self._put_off = self._last = None
        if self._due(now):
            self._last = self._dispatcher.committed_through(self._since(now))
        return self._due(now)

    def commit(self, span: Span, now: datetime) -> None:
        solver = self._settings.solver
        two_solves_seconds = 2 * (solver.options.seconds + solver.grace_seconds)
        until = time.monotonic() + (span.start - now).total_seconds() - two_solves_seconds
        attempt = _Attempt(self._last_action_id(), repeatable_until=until)
        if self._tried.get("no forecast") != span:  # or each new try would end the work in hand
            self.interrupt()
        advises = self._owes_advice
        self._owes_advice = False
        try:
            redispatch(self._dispatcher, now, advises=advises)
        except (DatabaseError, LeaseLostError, ConflictError):
            raise
        except Exception:  # a revision that fails must not cost the next interval too
            log.exception("revision_failed")
        dispatcher = self._dispatcher.at_length(span.end - span.start)
        try:
            dispatcher.commit(span.start, now, partial(self._solve, attempt=attempt), present=now)
        except OvertakenError:  # the next tick answers it, since by now the clock has moved on
            self._owes_advice = True
        except NoForecastError:
            self._tried["no forecast"] = span
            if span.start <= now:
                self._put_off = span, time.monotonic() + _FORECAST_SECONDS
            raise
        self._poll_at = self._chores_at = 0.0

    def _last_action_id(self) -> int:
        with self._dispatcher.database.reading() as connection:
            return last_action_id(connection, self._settings.fleet.name)

    def interrupt(self) -> None:
        background = self._background
        self._background = None
        if background is not None:
            self._worker.cancel(background.task)
            self._tried.pop(background.duty or "", None)
            self._chores_at = 0.0

    def between_commitments(self, now: datetime) -> None:
        background = self._background
        is_over = background is not None and background.task.is_over
        if (is_over or time.monotonic() >= self._glance_at) and self._has_new_action():
            self._redispatch(now)
            return
        if background and is_over:
            self._background = None
            self._chores_at = 0.0
            background.conclude(background.task)
        if time.monotonic() < self._poll_at or self._last is None:
            return
        self._last = last = self._dispatcher.committed_through(self._since(now))
        if last is None:
            return
        head, fleet, change = self._poll(now, last)
        is_busy = (
            self._background or not self._dispatcher.is_compiled(fleet) or self._worker.is_warming
        )
        if self._debounce.has_settled(change):
            self._tried["redispatch"] = change
            self._redispatch(now)
        elif self._debounce.is_waiting:
            self._poll_at = min(self._poll_at, self._debounce.quiet_at)
        elif not is_busy:
            self._start_background(head, now, last)

    def _has_new_action(self) -> bool:
        """Cheap to ask, so an operator waits neither for a poll nor for advice that is outdated."""
        self._glance_at = time.monotonic() + self._glance_seconds
        with self._dispatcher.database.reading() as connection:
            action_id = unanswered_action_id(connection, self._settings.fleet.name)
        return action_id is not None and self._is_first_try("action", action_id)

    def _redispatch(self, now: datetime) -> None:
        """The worker's task is out of date, but nothing waits for it to stop."""
        if self._background:
            self._background.task.is_to_stop = True
        try:
            redispatch(self._dispatcher, now)
        finally:
            self.interrupt()
        self._poll_at = 0.0

    def _poll(self, now: datetime, last: Span) -> tuple[Head, Fleet, object]:
        """The last is the state of the inputs if that calls for a fast run, and else None."""
        dispatcher = self._dispatcher
        began = time.monotonic()
        with dispatcher.database.reading() as connection:
            head = read_head(connection, self._settings.fleet.name)
            fleet = load_fleet(connection, self._settings.fleet.name).fleet
            watched = read_watched(
                connection, self._settings, fleet, dispatcher.forecasts, last.start
            )
            readings = read_telling_readings(connection, self._settings, fleet, now)
        state = watched.digest, head.last_run_id
        self._rest_after(began)
        is_new = self._is_first_try("state", state)
        is_unchanged = watched.digest == head.inputs_digest
        if is_unchanged and self._is_first_try("check", (state, readings)):
            self._is_overtaken = open_commitments(dispatcher, now).are_overtaken
            if not is_new:  # a store's readings may change at every poll
                self._rest_after(began)
        is_planned = is_unchanged and not self._is_overtaken
        return head, fleet, None if is_planned or state == self._tried.get("redispatch") else state

    def _rest_after(self, began: float) -> None:
        spent = time.monotonic() - began
        self._poll_at = began + max(self._settings.redispatch.poll_seconds, spent / _POLLING_SHARE)

    def retry_later(self) -> None:
        """Forget what was tried, since the database and not the work was at fault."""
        self._tried.clear()

    def _start_background(self, head: Head, now: datetime, last: Span) -> None:
        dispatcher = self._dispatcher
        if not head.is_refined and self._is_first_try("refine", head.plan_run_id):
            self._solve_meanwhile(prepare_advice(dispatcher, RunKind.ROLLING, now, last), "refine")
        elif time.monotonic() >= self._chores_at:
            self._chores_at = time.monotonic() + _CHORE_SECONDS
            self._train_if_missing()
            if self._background is None:
                dispatcher.prune(now)
                self._plan_day_ahead(now)

    def _plan_day_ahead(self, now: datetime) -> None:
        day_ahead = prepare_day_ahead(self._dispatcher, now)
        if not isinstance(day_ahead, Waiting):
            self._solve_meanwhile(day_ahead)
        elif self._is_first_try("wait for prices", day_ahead):
            log.info("day_ahead_waiting", message=day_ahead.message)

    def _solve(self, prepared: Prepared, attempt: _Attempt) -> Solution:
        self.interrupt()
        if prepared.is_compiling:
            return self._dispatcher.solve_here(prepared)
        task = self._begin(prepared)
        if self._is_acted_on(task, attempt):
            if time.monotonic() < attempt.repeatable_until:
                self._worker.cancel(task)
                raise OvertakenError
            task.is_to_stop = True  # its best so far is committed, and then revised if need be
        solution: Solution = self._worker.finish(task)
        return solution

    def _is_acted_on(self, task: Task, attempt: _Attempt) -> bool:
        """Wait until an operator acts, or else the task is over."""
        while not self._worker.wait(task, self._glance_seconds):
            with contextlib.suppress(DatabaseError):
                if self._last_action_id() != attempt.answered_action_id:
                    return True
        return False

    def _begin(self, prepared: Prepared) -> Task:
        solver = self._settings.solver
        options = replace(solver.options, with_starts=prepared.plan.switching is not None)
        request = Solve(options, prepared.plan.problem, prepared.plan.warm_start, prepared.table)
        return self._worker.start(request, solver.options.seconds + solver.grace_seconds)

    def _solve_meanwhile(self, prepared: Prepared | None, duty: str | None = None) -> None:
        if prepared is None:
            return
        replaced = self._standing_plan(prepared)

        def conclude(task: Task) -> None:
            if self._standing_plan(prepared) == replaced:
                self._dispatcher.run(prepared, lambda _: self._worker.finish(task))
            else:  # `run --day-ahead` has planned the day since, on newer inputs
                self._worker.cancel(task)

        self._background = _Background(self._begin(prepared), conclude, duty)

    def _standing_plan(self, prepared: Prepared) -> DayAheadRun | None:
        if prepared.job.day is None:
            return None
        with self._dispatcher.database.reading() as connection:
            return read_day_ahead(connection, self._settings.fleet.name, prepared.job.day)

    def _train_if_missing(self) -> None:
        dispatcher = self._dispatcher
        with dispatcher.database.reading() as connection:
            version = load_fleet(connection, self._settings.fleet.name)
            if not version.fleet.has_fixed_costs:
                return
            units = version.fleet.generators
            has_table = dispatcher.tables.table_for(connection, units) is not None
        if has_table or not self._is_first_try("train", version.number):
            return
        options = replace(self._settings.solver.options, method=Method.QTABLE, refine=False)

        def store(task: Task) -> None:
            try:
                table = self._worker.finish(task)
            except SolveFailedError as error:
                log.warning("training_failed", error=str(error))
                return
            with dispatcher.lease.writing() as connection:
                save_table(connection, self._settings.fleet.name, units, table)
            log.info("table_trained", fleet_version=version.number, step_mw=table.step_mw)

        self._background = _Background(self._worker.start(Train(options, units)), store, "train")
