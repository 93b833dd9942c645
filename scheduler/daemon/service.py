"""The service. Its jobs run side by side: dispatch, the lease, and snapshots for monitoring."""

import contextlib
import threading
from collections.abc import Callable
from datetime import datetime
from typing import Self

import structlog

import solvers
from scheduler.cycles.dispatcher import Dispatcher, Published
from scheduler.cycles.lease import DAEMON, Lease
from scheduler.cycles.publishing.recording import run_summary
from scheduler.cycles.reading.forecasts import ForecastSource
from scheduler.daemon.backoff import Backoff
from scheduler.daemon.duties import Duties
from scheduler.daemon.jobs import Jobs
from scheduler.daemon.startup import Startup
from scheduler.daemon.worker import Worker
from scheduler.domain.calendar.times import Clock, floor_to, iso
from scheduler.domain.errors import DispatchError
from scheduler.domain.records.inputs import Job, RunKind, RunStatus
from scheduler.monitoring.metrics.collector import Metrics
from scheduler.monitoring.observer import Observer
from scheduler.settings import Settings
from scheduler.store.engine.database import Database, DatabaseError
from scheduler.store.runs.leases import LeaseLostError
from scheduler.store.runs.publish import ConflictError, insert_run
from scheduler.store.schema.versions import require_current
from scheduler.web.server.server import Server

log = structlog.get_logger(__name__)

_TICK_SECONDS = 0.1
_LEASE_SECONDS = 0.5
_OBSERVE_SECONDS = 1.0


class Daemon:
    """Runs while its context is open. Leaving the context waits for a commitment in hand."""

    def __init__(
        self,
        database: Database,
        settings: Settings,
        clock: Clock,
        on_publish: Callable[[Published], None] = lambda _: None,
    ) -> None:
        self._database = database
        self._settings = settings
        self._clock = clock
        self._on_publish = on_publish
        self._lease = Lease(database, settings, DAEMON)
        self._forecasts = ForecastSource(settings)
        self._observer = Observer(database, settings, self._forecasts, clock)
        self._health = self._observer.health
        self._metrics = Metrics(settings, self._observer, lambda: self._lease.is_held)
        self.server = Server(settings, self._observer, self._metrics, self._lease)
        self._worker = Worker(settings.solver.options, self._health.beat)
        self._dispatcher = Dispatcher(
            database, settings, self._lease, self._forecasts, self._published
        )
        self._startup = Startup(settings.solver.options)
        self._dispatcher.is_compiled = lambda fleet: self._startup.is_ready(
            fleet.has_switchable_units
        )
        self._duties = Duties(self._dispatcher, self._worker)
        self._jobs = Jobs()
        self._patience_seconds = settings.http.stuck_seconds + settings.solver.options.seconds
        self._has_stepped_down = False
        self._retry = Backoff()
        self._ticking = threading.Lock()
        self._is_stopping = False
        self._last_failure: tuple[datetime, str] | None = None
        self._database_errors: dict[str, str] = {}  # by job, while it fails

    def __enter__(self) -> Self:
        observe = self._patiently("observe", self._observer.refresh)
        observe_forecast = self._patiently("forecast", self._observer.refresh_forecast)
        observe()
        observe_forecast()
        self.server.start()
        log.info("daemon_started", fleet=self._settings.fleet.name, url=self.server.url)
        if solvers.is_compiled(self._settings.solver.options):
            self._worker.keep_ready()
        self._jobs.add(self._patiently("lease", self._keep_lease), _LEASE_SECONDS)
        self._jobs.add(self._tick, _TICK_SECONDS)
        self._jobs.add(observe, _OBSERVE_SECONDS)
        self._jobs.add(observe_forecast, _OBSERVE_SECONDS)
        self._jobs.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_stopping = True
        with self._ticking:  # the lease is renewed for as long as a commitment is in hand
            self._worker.kill()
            self._startup.close()
        self._jobs.stop()
        self._lease.give_back()
        self._forecasts.close()
        self.server.stop()
        log.info("daemon_stopped")

    def _patiently(self, name: str, work: Callable[[], None]) -> Callable[[], None]:
        """A job that backs off while it fails, and logs each new cause once."""
        backoff = Backoff()

        def job() -> None:
            if backoff.is_waiting:
                return
            try:
                work()
            except DispatchError as error:
                backoff.fail()
                self._note_database_error(name, error)
            else:
                backoff.succeed()
                if self._database_errors.pop(name, None) and not self._database_errors:
                    log.info("database_recovered")

        return job

    def _note_database_error(self, job: str, error: DispatchError) -> None:
        self._metrics.count_database_error()
        if str(error) not in self._database_errors.values():
            log.error("database_error", error=str(error))
        self._database_errors[job] = str(error)

    def _keep_lease(self) -> None:
        if self._health.silent_seconds > self._patience_seconds:
            self._step_down()
            return
        if self._has_stepped_down:  # the loop was only slow, so give it longer from now on
            self._has_stepped_down = False
            self._patience_seconds = 2 * self._patience_seconds
        with self._health.keeping_lease():
            try:
                require_current(self._database)
            except DatabaseError:
                raise
            except DispatchError:  # a newer release has upgraded the schema, and must take over
                self._lease.give_back()
                raise
            self._lease.keep()

    def _step_down(self) -> None:
        """A daemon that does not dispatch must not keep a standby from it."""
        if self._lease.is_held:
            log.error("dispatch_stuck", silent_seconds=round(self._health.silent_seconds))
            self._has_stepped_down = True
            self._lease.give_back()

    def _tick(self) -> None:
        with self._ticking:
            self._health.beat()
            if not (self._is_stopping or self._retry.is_waiting):
                self._try_duties()

    def _try_duties(self) -> None:
        now = self._clock()
        due = None
        try:
            if self._startup.is_ready():
                self._worker.keep_ready()
            now = self._clock()
            if not self._lease.is_held:
                self._duties.interrupt()
            elif due := self._duties.find_commitment(now):
                self._duties.commit(due, now)
            else:
                self._duties.between_commitments(now)
            self._retry.succeed()
            self._database_errors.pop("dispatch", None)
        except (LeaseLostError, ConflictError) as error:
            log.warning("write_refused", error=str(error))
            self._duties.retry_later()
        except DatabaseError as error:
            self._retry.fail()
            self._duties.retry_later()
            self._health.note_dispatch_error(error)
            self._note_database_error("dispatch", error)
        except Exception as error:
            self._retry.fail(longest_seconds=2.0)
            self._report(due.start if due else None, now, error)

    def _published(self, published: Published) -> None:
        self._health.note_publication()
        self._metrics.count_run(published.job.kind, published.decision.status)
        self._metrics.time_solve(published.decision.solution)
        with contextlib.suppress(DatabaseError):
            self._observer.refresh()
        self.server.pages.hasten()
        self._on_publish(published)

    def _report(self, start: datetime | None, now: datetime, error: Exception) -> None:
        """Log a failure, and record that of a commitment, once for each interval and cause."""
        at = start or floor_to(now, self._settings.schedule.interval)
        if self._last_failure == (at, str(error)):
            return
        self._last_failure = (at, str(error))
        unexpected = not isinstance(error, DispatchError)
        log.error("cycle_failed", interval_start=iso(at), error=str(error), exc_info=unexpected)
        if start:
            job = Job(RunKind.ROLLING, now, start, self._settings.schedule.intervals, commits=0)
            self._metrics.count_run(job.kind, RunStatus.FAILED)
            summary = run_summary(self._settings, job, RunStatus.FAILED, str(error))
            with contextlib.suppress(DispatchError), self._lease.writing() as connection:
                insert_run(connection, summary)
