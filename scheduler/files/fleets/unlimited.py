"""A rating for plant that another tool gives none, such as a generator for lost load."""

from scheduler.domain.errors import InputError
from scheduler.domain.measures import MAX_MW

UNLIMITED = "With no limit of their own, these get one that the loads cannot reach"


def stand_in_mw(most_mw: float, where: str) -> float:
    """Twice the most that the rest of the system can take or give, as a fleet's demand may grow."""
    if not most_mw > 0:
        raise InputError(f"{where}: has no limit, and there is no load to size it by; give it one")
    return min(2 * most_mw, MAX_MW)
