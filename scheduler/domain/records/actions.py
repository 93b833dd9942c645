"""What operators do: outages, pins, their ends, and withdrawals."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from scheduler.domain.calendar.times import EPOCH, FOREVER


class Act(StrEnum):
    OUTAGE = "outage"  # or a derate, if its MW are above 0
    END_OUTAGE = "end_outage"
    PIN = "pin"
    RELEASE = "release"
    WITHDRAW = "withdraw"


@dataclass(frozen=True)
class Action:
    """A row of `operator_action`."""

    action: Act
    unit: str | None = None  # or store or tie
    line: str | None = None
    mw: float = 0.0  # of a pin or an outage
    starts_at: datetime = EPOCH
    ends_at: datetime | None = None  # as it was asked for
    holds_until: datetime = FOREVER  # that, or the earlier time at which it was lifted
    actor: str = ""
    acted_at: datetime = EPOCH
    reason: str | None = None
    id: int = 0

    @property
    def subject(self) -> str:
        return self.unit or self.line or ""

    @property
    def end(self) -> datetime | None:
        return None if self.holds_until >= FOREVER else self.holds_until

    def overlaps(self, start: datetime, end: datetime) -> bool:
        return max(start, self.starts_at) < min(end, self.holds_until)
