"""Whether a switchable unit is on, and since when, from the same walk (dispatch rule 12)."""

from datetime import datetime, timedelta

from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.records.events import UnitStatus
from scheduler.domain.records.inputs import Reading
from scheduler.planning.state.trajectory import Leg, Position, Source

_LONGEST_HOURS = 100_000  # longer than this is as good as for ever


class Switch:
    """One unit's status from leg to leg. It is None while nothing tells."""

    def __init__(self, keys: UnitKeys, start: datetime, tolerance_mw: float) -> None:
        """`start` is that of the interval to plan, from which the fleet file's hours count back."""
        online, hours = keys.initial_status
        since = start - timedelta(hours=hours) if hours <= _LONGEST_HOURS else None
        self.status = None if online is None else UnitStatus(online, since)
        self.is_found_on = False
        self._committed: UnitStatus | None = None  # the last
        self._start = start
        self._found_mw = 0.0
        self._running_mw = max(keys.min_mw / 2, tolerance_mw)

    @property
    def _was_committed(self) -> bool:
        return self._committed is not None

    def walk(
        self,
        leg: Leg,
        ordered: UnitStatus | None,
        outage_from: datetime | None,
        reading: Reading | None,
    ) -> None:
        before = self.status if self._was_committed or not ordered else None
        if ordered:
            self._follow(leg, ordered)
        if outage_from and (self._was_committed or leg.span.end == self._start):
            has_run = any(mw > 0 and since < outage_from for since, mw in leg.orders)
            if has_run or (before.online if before else not ordered):
                self.status = UnitStatus(False, max(outage_from, leg.span.start))
            elif self.status and self.status.online:  # it was told to start, and could not
                self.status = before or UnitStatus(False, leg.span.start)
            self.is_found_on = False
        is_overtaken = reading and outage_from and outage_from >= reading.measured_at
        if reading and not (is_overtaken or _is_stopped_since(leg, reading)):
            self._read(leg, reading)

    def _become(self, status: UnitStatus, *, is_found_on: bool = False) -> None:
        self.status = status
        self.is_found_on = is_found_on

    def _follow(self, leg: Leg, ordered: UnitStatus) -> None:
        status = self.status
        if status is None or self._committed is None:
            self.status = ordered
        elif ordered.online == status.online:  # the later time is the safer
            times = [since for since in (ordered.since, status.since) if since]
            self._become(UnitStatus(ordered.online, max(times, default=None)))
        elif ordered.began_by(leg.span.start):  # else nothing new is asked, and it stays as it is
            self._become(ordered)
        elif ordered.online != self._committed.online:
            self._become(UnitStatus(ordered.online, leg.span.start))
        self._committed = ordered

    def _read(self, leg: Leg, reading: Reading) -> None:
        self._found_mw = reading.output_mw or 0.0
        is_on = self.status and self.status.online
        is_running = self._found_mw >= self._running_mw
        if not self._was_committed:
            self.status = self.status if is_on == is_running else UnitStatus(is_running)
        elif is_running and not is_on:
            self._become(UnitStatus(True, leg.span.start), is_found_on=True)
        elif self.is_found_on and not is_running:
            self._become(UnitStatus(False, reading.measured_at))

    def position(self, by_ramps: Position) -> Position:
        """Where the unit is, which its status settles if it is off or was found on."""
        if self.is_found_on:
            return Position(Source.TELEMETRY, self._found_mw)
        if self.status and not self.status.online:
            return Position(by_ramps.source, 0.0, is_out=True)
        return by_ramps

    def begin(self, first: Leg, reading: Reading | None) -> None:
        """Take in what the interval to plan tells, if it is a revision or has begun."""
        if self.status is None and first.orders:
            self.status = UnitStatus(first.orders[0][1] > 0)
        if reading is None or _is_stopped_since(first, reading):
            return
        is_ordered_off = not (first.orders and first.orders[-1][1] > 0)
        if is_ordered_off and (reading.output_mw or 0.0) >= self._running_mw:
            if not (self.status and self.status.online):
                self.status = UnitStatus(True, first.span.start if self._was_committed else None)
            self.is_found_on = self._was_committed


def _is_stopped_since(leg: Leg, reading: Reading) -> bool:
    """Whether the unit was to run when it was read, and a revision has turned it off since."""
    then = [mw for since, mw in leg.orders if since < reading.measured_at]
    return bool(then) and then[-1] > 0 == leg.orders[-1][1]
