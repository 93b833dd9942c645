"""Why a unit, store or tie is where it is, as far as the records tell. It loads no kernels."""

from dataclasses import dataclass
from datetime import datetime

from scheduler.domain.calendar.times import local
from scheduler.domain.fleet.store_keys import StoreKeys
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.reports.explain import why_store, why_tie, why_unit
from scheduler.reports.explain.facts import Facts, gather
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection


@dataclass(frozen=True)
class Explanation:
    """The fields are the keys of `explain --json`. The sentences are plain text, not markup."""

    unit: str
    interval_start: datetime
    committed: bool
    run_id: int
    setpoint_mw: float
    online: bool
    stored_mwh: float | None
    marginal_cost: float | None  # of the next MWh, or at its maximum the last; none for a store
    price: float | None  # at its bus
    limited_by: str | None
    sentences: list[str]


def explain(
    connection: Connection, settings: Settings, name: str, now: datetime, at: datetime | None = None
) -> Explanation:
    """For the interval that holds `at`; by default the running commitment, or else the nearest.

    `InputError` is for an unknown name, and for a time that is neither committed nor advised.
    """
    facts = gather(connection, settings, name, now, at)
    if isinstance(keys := facts.keys, UnitKeys):
        cost, reasons = why_unit.reasons(facts, keys)
    elif isinstance(keys, StoreKeys):
        cost = None
        reasons = why_store.reasons(facts, keys)
    else:
        cost, reasons = why_tie.reasons(facts, keys)
    return Explanation(
        unit=name,
        interval_start=facts.span.start,
        committed=facts.row.committed,
        run_id=facts.rows.id,
        setpoint_mw=facts.mw,
        online=facts.row.online,
        stored_mwh=facts.row.stored_mwh,
        marginal_cost=cost,
        price=facts.price,
        limited_by=facts.limit,
        sentences=[_opening(facts, reasons[0]), *filter(None, reasons[1:])],
    )


def _opening(facts: Facts, doing: str) -> str:
    """`doing` is such as "give 40 MW"."""
    phase = "committed" if facts.row.committed else "advised"
    revision = facts.commitment and facts.commitment.revision
    revised = f", as revision {revision}" if revision else ""
    return (
        f"{facts.keys.name} is {phase} to {doing} in the interval from "
        f"{local(facts.span.start, facts.clock.zone)}, by run {facts.rows.id} of "
        f"{facts.clock(facts.rows.run.started_at)}{revised}."
    )
