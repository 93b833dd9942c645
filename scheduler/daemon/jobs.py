"""Jobs that repeat at a steady pace, whatever is done to the system's clock."""

import threading
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.interval import IntervalTrigger

_WATCH_SECONDS = 0.5


class _AfterNow(IntervalTrigger):  # type: ignore[misc]
    """Else a step forward has APScheduler list every run that it skipped, ten for each second."""

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        interval: timedelta = self.interval
        return now + interval


class Jobs:
    """APScheduler plans by the wall clock, so after a step back it would wait out the step.

    A thread that does not follow that clock brings such jobs forward.
    """

    def __init__(self) -> None:
        self._scheduler = BackgroundScheduler(timezone=UTC)
        self._stopped = threading.Event()
        self._watcher = threading.Thread(target=self._watch_clock, name="clock", daemon=True)

    def add(self, job: Callable[[], None], every_seconds: float) -> None:
        self._scheduler.add_job(
            job,
            _AfterNow(seconds=every_seconds, timezone=UTC),
            next_run_time=datetime.now(UTC),
            coalesce=True,
            misfire_grace_time=None,
        )

    def start(self) -> None:
        self._scheduler.start()
        self._watcher.start()

    def stop(self) -> None:
        """Waits for the jobs that are running."""
        self._stopped.set()
        self._watcher.join()
        self._scheduler.shutdown(wait=True)

    def _watch_clock(self) -> None:
        while not self._stopped.wait(_WATCH_SECONDS):
            for job in self._scheduler.get_jobs():
                now = datetime.now(UTC)
                if job.next_run_time - now > job.trigger.interval:
                    job.modify(next_run_time=now)
