"""An outage, derate or pin as people see it listed. The fields are the keys of its JSON."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from scheduler.domain.records.actions import Action


class LimitKind(StrEnum):
    OUTAGE = "outage"
    DERATE = "derate"
    PIN = "pin"
    MUST_RUN = "must_run"
    FORECAST = "forecast"  # of what wind or sun can give
    LINE_OUTAGE = "line_outage"
    LINE_DERATE = "line_derate"


class LimitSource(StrEnum):
    OPERATOR = "operator"
    UNIT_AVAILABILITY = "unit_availability"
    LINE_AVAILABILITY = "line_availability"
    FLEET = "fleet"


@dataclass(frozen=True)
class StandingLimit:
    kind: LimitKind
    name: str  # of a unit, store, tie or line
    mw: float  # the lowest, if it varies
    highest_mw: float
    starts_at: datetime | None  # None in the fleet file
    ends_at: datetime | None
    source: LimitSource
    issued_at: datetime | None = None
    actor: str | None = None
    reason: str | None = None
    action_id: int | None = None

    @property
    def is_of_line(self) -> bool:
        return self.kind in (LimitKind.LINE_OUTAGE, LimitKind.LINE_DERATE)

    def has_begun(self, moment: datetime) -> bool:
        return self.starts_at is None or self.starts_at <= moment

    def is_about(self, action: Action) -> bool:
        """Whether they concern the same member, or the same line."""
        return self.name == (action.line if self.is_of_line else action.unit)


def kind_of_cap(mw: float, *, of_line: bool) -> LimitKind:
    if of_line:
        return LimitKind.LINE_DERATE if mw else LimitKind.LINE_OUTAGE
    return LimitKind.DERATE if mw else LimitKind.OUTAGE
