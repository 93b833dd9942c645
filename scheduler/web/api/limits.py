"""`/api/v1/limits`: what `dispatchd limits --json` prints."""

from scheduler.cycles.reading.limits import read_limits
from scheduler.domain.records.limits import LimitKind, LimitSource
from scheduler.store.inputs.fleets import latest_fleet
from scheduler.web.api.endpoint import Endpoint, Model, Time
from scheduler.web.visit import Visit


class Query(Model):
    """It has no parameters."""


class Limit(Model):
    kind: LimitKind
    name: str
    """A unit, store, tie or line."""
    mw: float
    """The lowest, if it varies."""
    highest_mw: float
    starts_at: Time | None
    """Null for a limit in the fleet file."""
    ends_at: Time | None
    source: LimitSource
    issued_at: Time | None
    actor: str | None
    reason: str | None
    action_id: int | None
    """Its row in `operator_action`."""


class Limits(Model):
    limits: list[Limit]
    """By their start, with forecasts of wind and sun last."""


def read(visit: Visit, _: Query) -> Limits:
    name = visit.settings.fleet.name
    with visit.reading() as connection:
        fleet = latest_fleet(connection, name)
        limits = read_limits(connection, name, fleet, visit.now) if fleet else []
    return Limits(limits=[Limit.model_validate(limit) for limit in limits])


ENDPOINT = Endpoint("limits", "Outages, derates and pins, in force or coming", Query, Limits, read)
