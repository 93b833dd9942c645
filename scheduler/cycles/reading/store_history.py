"""Reading what has happened to the stores."""

from dataclasses import replace
from datetime import datetime

from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import History, Span
from scheduler.planning.state.energy import HOUR
from scheduler.planning.state.levels import counted_since
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.series import INFLOW
from scheduler.store.runs.levels import read_levels
from scheduler.store.runs.schedules import read_commitments


def with_stores(
    connection: Connection,
    settings: Settings,
    fleet: Fleet,
    history: History,
    span: Span,
    now: datetime,
) -> History:
    """The history, with all that the stores' energy is counted from."""
    name, stores = settings.fleet.name, [store.name for store in fleet.storage]
    if stores:
        levels = read_levels(connection, name, stores, max(now, span.start))
        if last := next((c for c in reversed(history.commitments) if c.start < span.start), None):
            # A store that comes back into the fleet begins anew.
            lately = last.start - settings.telemetry.max_age
            levels = {
                n: own for n, own in levels.items() if n in last.stored_mwh or own.at > lately
            }
        history = replace(history, levels=levels)
    since = counted_since(fleet, history, span.start)
    if stores and history.commitments:  # and the setpoint that a late commitment took over from
        earlier = read_commitments(
            connection, name, since - HOUR, history.commitments[0].start, stores
        )
        history = replace(history, store_commitments=earlier)
    inflow = INFLOW.read_holding(connection, name, Span(since, span.end), stores)
    return replace(history, inflow=inflow)
