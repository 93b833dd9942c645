"""Being on and off, as it is stored."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class Event(StrEnum):
    START = "start"
    STOP = "stop"


class Trip(StrEnum):
    """The kinds of notice for a unit that telemetry shows to be off when it should be on."""

    RUNNING = "unit_tripped"
    STARTING = "failed_start"


@dataclass(frozen=True)
class UnitStatus:
    online: bool
    since: datetime | None = None  # None for longer than can matter

    def began_by(self, start: datetime) -> bool:
        """Whether it is new in the interval that starts then."""
        return self.since is not None and self.since >= start


@dataclass(frozen=True)
class UnitEvent:
    interval_start: datetime
    unit: str
    event: Event
    firm: bool  # committed, or a start of which the plant must be told before the next cycle
