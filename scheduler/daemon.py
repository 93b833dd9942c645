"""The service: a tick, several times a second, does whatever is due."""

import contextlib
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Self

import structlog
from apscheduler.schedulers.background import BackgroundScheduler

from scheduler.cycle import Published, committed_until, rolling_job, run_cycle
from scheduler.errors import DispatchError
from scheduler.monitoring.metrics import Metrics
from scheduler.monitoring.server import Server
from scheduler.records import Job
from scheduler.settings import Settings
from scheduler.store.database import Database, DatabaseError
from scheduler.store.overview import read_overview
from scheduler.store.publish import record_failure
from scheduler.times import Clock, ceil_to, floor_to, iso
from solvers.warmup import warm_up

log = structlog.get_logger(__name__)

_TICK_SECONDS = 0.25
_RETRY_SECONDS = 2.0


class Daemon:
    """Runs while its context is open. Leaving the context waits for the cycle in hand."""

    def __init__(
        self,
        database: Database,
        settings: Settings,
        clock: Clock,
        on_publish: Callable[[Published], None] = lambda _: None,
    ) -> None:
        self._database, self._settings, self._clock = database, settings, clock
        self._on_publish = on_publish
        self._metrics = Metrics(settings.solver.method)
        self.server = Server(settings.http, self._metrics)
        self._scheduler = BackgroundScheduler(timezone=UTC)
        self._retry_at = 0.0
        self._last_failure: tuple[datetime, str] | None = None

    def __enter__(self) -> Self:
        self._refresh_metrics()
        self.server.start()
        log.info("daemon_started", fleet=self._settings.fleet.name, url=self.server.url)
        self._scheduler.add_job(
            self._tick,
            "interval",
            seconds=_TICK_SECONDS,
            next_run_time=datetime.now(UTC),
            coalesce=True,
            misfire_grace_time=None,
        )
        self._scheduler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._scheduler.shutdown(wait=True)
        self.server.stop()
        log.info("daemon_stopped")

    def _tick(self) -> None:
        """What is due follows from the clock and the database, so a lost tick loses nothing."""
        if time.monotonic() < self._retry_at:
            return
        job = None
        try:
            warm_up()
            if job := self._due():
                self._run(job)
        except Exception as error:
            self._retry_at = time.monotonic() + _RETRY_SECONDS
            self._report(job, error)

    def _due(self) -> Job | None:
        """The running interval if it is not committed, or else the next within the lead time."""
        schedule, now = self._settings.schedule, self._clock()
        start = floor_to(now, schedule.interval)
        if until := committed_until(self._database, self._settings.fleet.name):
            start = max(start, ceil_to(until, schedule.interval))
        return rolling_job(self._settings, start, now) if start - schedule.lead <= now else None

    def _run(self, job: Job) -> None:
        if published := run_cycle(self._database, self._settings, job):
            self._metrics.count_run(job.kind, published.decision.status)
            self._metrics.time_solve(published.decision.solution)
            self._refresh_metrics()
            self._on_publish(published)

    def _refresh_metrics(self) -> None:
        with self._database.reading() as connection:
            overview = read_overview(connection, self._settings.fleet.name, self._clock())
        self._metrics.overview = overview

    def _report(self, job: Job | None, error: Exception) -> None:
        """Log and record a failure, once for each interval and cause."""
        start = job.start if job else floor_to(self._clock(), self._settings.schedule.interval)
        if self._last_failure == (start, str(error)):
            return
        self._last_failure = (start, str(error))
        unexpected = not isinstance(error, DispatchError)
        log.error("cycle_failed", interval_start=iso(start), error=str(error), exc_info=unexpected)
        if job:
            self._metrics.count_run(job.kind, "failed")
            with contextlib.suppress(DatabaseError), self._database.writing() as connection:
                record_failure(connection, self._settings, job, str(error))
