"""Which times are committed, and which were missed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from scheduler.domain.calendar.times import floor_to


@dataclass(frozen=True, order=True)
class Period:
    """Intervals that follow each other without a break."""

    start: datetime
    end: datetime
    interval: timedelta  # the length of the first

    @property
    def intervals(self) -> int:
        return -((self.start - self.end) // self.interval)


@dataclass(frozen=True)
class Coverage:
    periods: tuple[Period, ...] = ()  # committed; in time order, with a gap between each two

    def including(self, more: Iterable[Period]) -> "Coverage":
        joined: list[Period] = []
        for period in sorted([*self.periods, *more]):
            if joined and period.start <= joined[-1].end:
                joined[-1] = replace(joined[-1], end=max(joined[-1].end, period.end))
            else:
                joined.append(period)
        return Coverage(tuple(joined))

    def before(self, moment: datetime) -> "Coverage":
        """What is left once the commitments from that start on are withdrawn."""
        left = (replace(period, end=min(period.end, moment)) for period in self.periods)
        return Coverage(tuple(period for period in left if period.start < period.end))

    def until(self, now: datetime) -> datetime | None:
        """When the commitments ran out, or will. Those beyond a coming gap do not count."""
        return next((period.end for period in reversed(self.periods) if period.start <= now), None)

    def covers(self, now: datetime) -> bool:
        return (self.until(now) or now) > now

    def first_open(self, now: datetime, interval: timedelta) -> datetime:
        """The start of the first interval, from the running one on, that is not committed."""
        running = floor_to(now, interval)
        return max(self.until(now) or running, running)

    def missed(self, now: datetime, interval: timedelta) -> list[Period]:
        """The intervals since the first commitment that have passed without one, oldest first."""
        running = floor_to(now, interval)
        following = [*self.periods[1:], Period(running, running, interval)]
        return [
            Period(before.end, end, after.interval)
            for before, after in zip(self.periods, following, strict=False)
            if (end := min(after.start, running)) > before.end
        ]
