"""What the daemon knows of itself, as it hands that to the pages."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from scheduler.domain.records.coverage import Period

Role = Literal["active", "standby", "without the lease"]


@dataclass(frozen=True)
class DaemonState:
    """What the daemon knew as it took the request."""

    now: datetime  # by its clock
    role: Role
    fault: str | None  # what is wrong with the database or the dispatch loop
    can_read: bool  # whether the database answered when it last asked
    first_open: datetime  # the first interval, from the running one on, that is not committed
    overdue_seconds: float  # since that commitment fell due; 0 while its cycle may be at work
    missed: list[Period]  # oldest first
    since: datetime  # where its overview begins
    edition: int  # changes with each run, operator's action and interval
