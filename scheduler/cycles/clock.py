"""How far `--now` may move the clock of a command that writes (dispatch rule 2).

A replay or a simulation may set it to any time. A fleet that has been dispatched in real time has a
past that plants have followed, and a mistyped date must not reopen it.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

from scheduler.domain.calendar.times import iso
from scheduler.domain.errors import InputError
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.runs.schedules import last_committed
from scheduler.store.runs.timing import read_timings

CLOCK_SLACK = timedelta(minutes=5)  # two clocks that are this close tell the same time
_TRUE_LAG = timedelta(minutes=2)  # the most that a command takes to start, read and publish
_STAYS_LIVE = timedelta(days=1)


@dataclass(frozen=True)
class Progress:
    """How far a fleet has come in real time."""

    reached: datetime | None = None  # all before this has run; None in a replay or a simulation
    is_live: bool = False  # whether it runs by the true clock, and so has reached the present

    def caught_up(self, now: datetime) -> datetime:
        return max(now, self.reached or now)

    def refusal(self, now: datetime) -> InputError:
        return InputError(
            f"--now: {iso(now)} has passed, since this fleet has run in real time until "
            f"{iso(self.caught_up(now))}, and what has run is never rewritten. "
            "Leave --now out, or replay the past in another database"
        )


def read_progress(connection: Connection, fleet: str, present: datetime) -> Progress:
    """A run is in real time if it was published within an interval of the time that it gave."""
    timings = [
        timing
        for timing in read_timings(connection, fleet, present + CLOCK_SLACK)
        if -CLOCK_SLACK <= timing.lag <= timing.interval + CLOCK_SLACK
    ]
    if any(abs(t.lag) <= _TRUE_LAG and present - t.started_at < _STAYS_LIVE for t in timings):
        return Progress(present, is_live=True)
    return Progress(max((min(timing.started_at, present) for timing in timings), default=None))


def time_to_act(
    connection: Connection, settings: Settings, now: datetime, present: datetime
) -> datetime:
    """`now`, for a revision or an operator's action. Only cycles step a live fleet ahead."""
    name = settings.fleet.name
    interval = settings.schedule.interval
    progress = read_progress(connection, name, present)
    if progress.caught_up(now) - now > CLOCK_SLACK:
        raise progress.refusal(now)
    if progress.is_live and now > present + interval:
        last = last_committed(connection, name, now + interval)
        if last is None or last.end + interval < now:
            raise InputError(
                f"--now: {iso(now)} is still to come, and this fleet runs by the true clock, "
                f"which says {iso(present)}. Leave --now out"
            )
    return progress.caught_up(now)
