"""When a commitment counts as late."""

from datetime import datetime

from scheduler.settings import Settings

_PUBLISHING_SECONDS = 15.0  # what a cycle is allowed besides its solve


def overdue_seconds(settings: Settings, first_open: datetime, now: datetime) -> float:
    """How long ago the next commitment fell due; 0 while its cycle may still be at work."""
    solver, late = settings.solver, (now - first_open + settings.schedule.lead).total_seconds()
    allowed = solver.options.seconds + solver.grace_seconds + _PUBLISHING_SECONDS
    return late if late > allowed else 0.0
