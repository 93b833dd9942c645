"""The intervals of a span, committed or not. Their length may have changed along the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from scheduler.domain.calendar.times import floor_to
from scheduler.domain.measures import is_usable
from scheduler.domain.records.inputs import Span
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.feeds import read_forecast
from scheduler.store.reports.past import Settled, read_neighbours, read_settled


@dataclass(frozen=True, eq=False)
class Slot:
    start: datetime
    end: datetime
    demand_mw: float | None  # what it was committed for; or else its newest usable forecast
    settled: Settled | None = None  # None if it is not committed
    is_missed: bool = False  # it has passed uncommitted, since the fleet's first commitment

    @property
    def price(self) -> float | None:
        return self.settled.result.price if self.settled else None


def read_slots(connection: Connection, settings: Settings, span: Span, now: datetime) -> list[Slot]:
    """They follow each other without a break. The first and last may reach beyond `span`."""
    name = settings.fleet.name
    settled = read_settled(connection, name, span)
    before, after = read_neighbours(connection, name, span)
    committed = [Span(part.start, part.end) for part in settled]
    gaps = list(_gaps(span, before, committed, after, settings.schedule.interval))
    slots = [Slot(part.start, part.end, part.result.demand_mw, part) for part in settled]
    forecast = read_forecast(connection, name, gaps[0].start, gaps[-1].start) if gaps else {}
    first = before or next(iter(committed), None)
    for gap in gaps:
        mw = forecast[gap.start].demand_mw if gap.start in forecast else None
        is_missed = first is not None and first.start < gap.start and gap.end <= now
        slots.append(Slot(gap.start, gap.end, mw if is_usable(mw) else None, is_missed=is_missed))
    return sorted(slots, key=lambda slot: slot.start)


def _gaps(
    span: Span,
    before: Span | None,
    committed: Sequence[Span],
    after: Span | None,
    interval: timedelta,
) -> Iterator[Span]:
    """Uncommitted time is cut at the length of the commitment that ends it, as the metrics do."""
    at = before.end if before else None
    for following in [*committed, after]:
        length = following.end - following.start if following else interval
        on_grid = floor_to(span.start, length)
        at = max(at or on_grid, on_grid)
        while at < (min(following.start, span.end) if following else span.end):
            if (end := floor_to(at, length) + length) > span.start:
                yield Span(at, end)
            at = end
        at = following.end if following else at
