"""Why a unit, store or tie is where it is, as far as the records tell. It loads no kernels."""

from dataclasses import dataclass
from datetime import datetime

from scheduler.domain.calendar.times import local
from scheduler.domain.fleet.store_keys import StoreKeys
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.reports.explain import why_store, why_tie, why_unit
from scheduler.reports.explain.evidence import Evidence, gather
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
    seen = gather(connection, settings, name, now, at)
    if isinstance(keys := seen.keys, UnitKeys):
        cost, reasons = why_unit.reasons(seen, keys)
    elif isinstance(keys, StoreKeys):
        cost, reasons = None, why_store.reasons(seen, keys)
    else:
        cost, reasons = why_tie.reasons(seen, keys)
    return Explanation(
        unit=name,
        interval_start=seen.span.start,
        committed=seen.row.committed,
        run_id=seen.rows.id,
        setpoint_mw=seen.mw,
        online=seen.row.online,
        stored_mwh=seen.row.stored_mwh,
        marginal_cost=cost,
        price=seen.price,
        limited_by=seen.limit,
        sentences=[_opening(seen, reasons[0]), *filter(None, reasons[1:])],
    )


def _opening(seen: Evidence, doing: str) -> str:
    """`doing` is such as "give 40 MW"."""
    told = "committed" if seen.row.committed else "advised"
    revised = f", as revision {seen.revision}" if seen.revision else ""
    return (
        f"{seen.keys.name} is {told} to {doing} in the interval from "
        f"{local(seen.span.start, seen.clock.zone)}, by run {seen.rows.id} of "
        f"{seen.clock(seen.rows.run.started_at)}{revised}."
    )
