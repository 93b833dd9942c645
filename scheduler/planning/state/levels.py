"""The level that each store's plan begins from (dispatch rule 12)."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from scheduler.domain.calendar.times import HOUR, floor_to, iso
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import History, Level, Notice, Span
from scheduler.planning.inputs.availability import Available
from scheduler.planning.inputs.readings import fresh_level
from scheduler.planning.state.energy import Energy
from scheduler.planning.state.initial_conditions import outages_since
from scheduler.planning.state.trajectory import Source
from scheduler.settings import TelemetrySettings
from solvers.problem.verdict import TOLERANCE_MW

_OPEN_TO_CORRECTION = timedelta(hours=6)  # an outage or inflow entered this late still counts


@dataclass(frozen=True)
class Known:
    """The last level that is known of a store."""

    level: Level
    source: Source
    stray: Notice | None = None  # if it is a reading, and far from what was expected


def known_level(
    energy: Energy, history: History, start: datetime, now: datetime, settings: TelemetrySettings
) -> Known:
    """For planning from `start`. A reading from the future counts as taken now."""
    keys = energy.keys
    counted = energy.last_known(start)
    if (reading := fresh_level(keys, history)) is None:
        last = history.commitment_before(start)
        if counted is None or last is None:
            return Known(counted or Level(start, keys.initial_mwh), Source.INITIAL)
        return Known(counted, Source.HELD if last.end < start else Source.COMMITMENT)
    tolerance_mwh = max(settings.stored_tolerance_ratio * keys.max_mwh, TOLERANCE_MW)
    is_full = 0 < reading.mwh - keys.max_mwh <= tolerance_mwh
    read = Level(min(reading.at, now), keys.max_mwh if is_full else max(reading.mwh, 0.0))
    expected_mwh = energy.carried(counted, read.at).mwh if counted else read.mwh
    if abs(read.mwh - expected_mwh) <= tolerance_mwh:
        return Known(read, Source.TELEMETRY)
    message = (
        f"{keys.name!r} reads {read.mwh:g} MWh at {iso(read.at)}, "
        f"where {expected_mwh:.6g} was expected"
    )
    return Known(read, Source.TELEMETRY, Notice("store_corrected", message, unit=keys.name))


def to_count_from(energy: Energy, known: Level, now: datetime) -> Level:
    """The level that the next run begins its count from. Every hour is the edge of an interval."""
    at = floor_to(now - _OPEN_TO_CORRECTION, HOUR)
    return known if at <= known.at else Level(at, energy.carried(known, at).mwh)


def counted_since(fleet: Fleet, history: History, start: datetime) -> datetime:
    """From when the stores' outages and inflow matter to the interval that starts then."""
    readings = (fresh_level(keys, history) for keys in fleet.storage)
    levels = [*history.levels.values(), *filter(None, readings)]
    last = [c.end for c in history.commitments if c.start < start and c.stored_mwh][-1:]
    return min([start, *last, *(level.at for level in levels)])


def available_for(fleet: Fleet, history: History, span: Span, interval: timedelta) -> Available:
    """The members' limits in a span, and as far back as bears on a ramp or a level at its start."""
    since = outages_since(fleet, history.commitments, span.start, interval)
    since = min(since, counted_since(fleet, history, span.start))
    return Available(history.availability, fleet, Span(since, span.end), interval)


def energies(fleet: Fleet, history: History, available: Available) -> list[Energy]:
    return [Energy(keys, history, available) for keys in fleet.storage]
