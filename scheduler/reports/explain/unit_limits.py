"""The limit of its own that holds a unit, and where that came from."""

from collections.abc import Iterator

from scheduler.domain.records.inputs import Limit
from scheduler.domain.records.runs import RecordedCondition
from scheduler.planning.state.trajectory import Source
from scheduler.reports.explain.evidence import Evidence
from scheduler.reports.explain.sources import in_fleet_file, of_limit
from scheduler.reports.explain.words import NEAR_MW, figure, mw
from solvers.problem.units import Unit
from solvers.problem.verdict import Kind

_ORIGINS: dict[str, str] = {
    Source.COMMITMENT: "by its commitments",
    Source.TELEMETRY: "by an earlier reading in unit_telemetry, and its commitments since",
    Source.HELD: "its last commitment, held through missed intervals",
    Source.OUTAGE: "where an outage left it",
    Source.INITIAL: "the fleet's initial_mw",
}


def of_own_limit(seen: Evidence, unit: Unit) -> str:
    """A sentence, or nothing."""
    own = unit.switching
    match seen.limit:
        case "minimum" | None if returned := _of_return(seen, unit):
            return returned
        case "maximum" if unit.min_mw == unit.max_mw:
            return f"It has no other output ({in_fleet_file(seen, 'min_mw and max_mw')})."
        case "maximum":
            return f"It is at its maximum ({in_fleet_file(seen, 'max_mw')})."
        case "minimum":
            key = in_fleet_file(seen, "min_mw")
            return f"It is at its minimum ({key}){_held_down(seen, unit)}."
        case "available_maximum":
            return f"It gives all that is available, {of_limit(seen, 'max_mw', seen.mw)}."
        case "must_run_minimum":
            return f"It is at its must-run minimum, {of_limit(seen, 'min_mw', seen.mw)}."
        case "start":
            key = "start_mw" if own and own.start_mw is not None else "ramp_up_mw_per_h"
            return (
                f"It starts in this interval, and can reach no more ({in_fleet_file(seen, key)})."
            )
        case "stop":
            key = "stop_mw" if own and own.stop_mw is not None else "ramp_down_mw_per_h"
            return f"It stops next, and can do so from no higher ({in_fleet_file(seen, key)})."
        case "ramp_up":
            return _of_ramp(seen, "rises", "ramp_up_mw_per_h", unit.ramp_up_mw_per_h)
        case "ramp_down":
            return _of_ramp(seen, "falls", "ramp_down_mw_per_h", unit.ramp_down_mw_per_h)
        case "zone":
            low, high = min(unit.prohibited_mw, key=lambda z: min(abs(e - seen.mw) for e in z))
            return (
                f"It is at the edge of its prohibited zone from {figure(low)} to {mw(high)} "
                f"({in_fleet_file(seen, 'prohibited_mw')})."
            )
        case "next_ramp":
            later = seen.trajectory[seen.t + 1 : seen.t + 2]
            next_mw = later[0].setpoint_mw if later else seen.posed("final_mw")
            aim = "what the run planned" if next_mw is None else f"the {mw(next_mw)} planned"
            return (
                f"Its ramp holds it: it is one whole step from {aim} for "
                f"{seen.clock(seen.span.end)}."
            )
    return ""


def origin_of(seen: Evidence) -> RecordedCondition:
    """Where the run began the unit's ramps from."""
    return seen.rows.records(RecordedCondition, unit=seen.keys.name)[0]


def _of_return(seen: Evidence, unit: Unit) -> str:
    """`limited_by` has no word for this."""
    if unit.switching or abs(seen.mw - unit.start_limit_mw(seen.hours)) > NEAR_MW:
        return ""
    was_out = not seen.trajectory[seen.t - 1].online if seen.t else seen.posed("initially") == "out"
    return was_out * "It is back from an outage, and can give no more in its first interval."


def _held_down(seen: Evidence, unit: Unit) -> str:
    """A clause. A start or a stop can allow no more than the minimum."""
    if unit.switching is None:
        return ""
    starts = seen.since is not None and seen.since >= seen.span.start
    if starts and unit.start_limit_mw(seen.hours) <= seen.mw + NEAR_MW:
        return ", and can reach no more in the interval in which it starts"
    stops = any(not row.online for row in seen.trajectory[seen.t + 1 : seen.t + 2])
    caps_mw = seen.posed("available_mw")
    goes_out = stops and caps_mw and not caps_mw[seen.t + 1]
    if stops and not goes_out and unit.stop_limit_mw(seen.hours) <= seen.mw + NEAR_MW:
        return ", and can stop in the next interval from no higher"
    return ""


def _of_ramp(seen: Evidence, moves: str, key: str, mw_per_h: float) -> str:
    if seen.t:
        before_mw = seen.trajectory[seen.t - 1].setpoint_mw
        whence = "its setpoint in the interval before"
    else:
        before_mw, whence = (origin := origin_of(seen)).output_mw or 0.0, _whence(seen, origin)
    is_partial = abs(seen.mw - before_mw) < mw_per_h * seen.hours - NEAR_MW
    return (
        f"It {moves} as fast as its ramp of {mw(mw_per_h)} an hour allows"
        f"{' in what was left of the interval' * is_partial} ({in_fleet_file(seen, key)}), "
        f"from {mw(before_mw)}: {whence}."
    )


def _whence(seen: Evidence, origin: RecordedCondition) -> str:
    at, read_mw = origin.measured_at, origin.measured_mw
    if at and read_mw is not None and (origin.source == Source.TELEMETRY or at > seen.span.start):
        return f"by the unit_telemetry reading of {mw(read_mw)} at {seen.clock(at)}"
    return _ORIGINS.get(origin.source, f"by its {origin.source}")


def of_breach(seen: Evidence) -> Iterator[str]:
    for own in seen.violations:
        size = mw(own.amount_mw)
        if own.kind == Kind.ABOVE_MAX:
            most_mw = seen.mw - own.amount_mw
            yield f"It is {size} above the {mw(most_mw)} allowed {_by(seen, 'max_mw', most_mw)}."
        elif own.kind == Kind.BELOW_MIN:
            least_mw = seen.mw + own.amount_mw
            yield f"It is {size} below the {mw(least_mw)} asked {_by(seen, 'min_mw', least_mw)}."
        elif own.kind == Kind.ZONE:
            yield f"It is {size} inside a prohibited zone."
        elif own.kind == Kind.UNCOVERED:
            yield f"The others' reserve leaves {size} of its output uncovered."


def _by(seen: Evidence, limit: Limit, value_mw: float) -> str:
    is_own = abs(getattr(seen.keys, limit) - value_mw) <= NEAR_MW
    return f"by {in_fleet_file(seen, limit)}" if is_own else of_limit(seen, limit, value_mw)
