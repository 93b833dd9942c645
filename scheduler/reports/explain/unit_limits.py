"""The limit of its own that holds a unit, and where that came from."""

from collections.abc import Iterator

from scheduler.domain.records.inputs import Limit
from scheduler.domain.records.runs import RecordedCondition
from scheduler.planning.state.trajectory import Source
from scheduler.reports.explain.facts import Facts
from scheduler.reports.explain.sources import in_fleet_file, of_limit
from scheduler.reports.explain.words import NEAR_MW, figure, mw
from solvers.problem.priority import Kind
from solvers.problem.units import Unit

_RAMP_SOURCES: dict[str, str] = {
    Source.COMMITMENT: "by its commitments",
    Source.TELEMETRY: "by an earlier reading in unit_telemetry, and its commitments since",
    Source.HELD: "its last commitment, held through missed intervals",
    Source.OUTAGE: "where an outage left it",
    Source.INITIAL: "the fleet's initial_mw",
}


def of_own_limit(facts: Facts, unit: Unit) -> str:
    """A sentence, or nothing."""
    switching = unit.switching
    match facts.limit:
        case "minimum" | None if returned := _of_return(facts, unit):
            return returned
        case "maximum" if unit.min_mw == unit.max_mw:
            return f"It has no other output ({in_fleet_file(facts, 'min_mw and max_mw')})."
        case "maximum":
            return f"It is at its maximum ({in_fleet_file(facts, 'max_mw')})."
        case "minimum":
            key = in_fleet_file(facts, "min_mw")
            return f"It is at its minimum ({key}){_held_down(facts, unit)}."
        case "available_maximum":
            return f"It gives all that is available, {of_limit(facts, 'max_mw', facts.mw)}."
        case "must_run_minimum":
            return f"It is at its must-run minimum, {of_limit(facts, 'min_mw', facts.mw)}."
        case "start":
            key = "start_mw" if switching and switching.start_mw is not None else "ramp_up_mw_per_h"
            source = in_fleet_file(facts, key)
            return f"It starts in this interval, and can reach no more ({source})."
        case "stop":
            key = "stop_mw" if switching and switching.stop_mw is not None else "ramp_down_mw_per_h"
            return f"It stops next, and can do so from no higher ({in_fleet_file(facts, key)})."
        case "ramp_up":
            return _of_ramp(facts, "rises", "ramp_up_mw_per_h", unit.ramp_up_mw_per_h)
        case "ramp_down":
            return _of_ramp(facts, "falls", "ramp_down_mw_per_h", unit.ramp_down_mw_per_h)
        case "zone":
            low, high = min(unit.prohibited_mw, key=lambda z: min(abs(e - facts.mw) for e in z))
            return (
                f"It is at the edge of its prohibited zone from {figure(low)} to {mw(high)} "
                f"({in_fleet_file(facts, 'prohibited_mw')})."
            )
        case "next_ramp":
            later = facts.trajectory[facts.t + 1 : facts.t + 2]
            next_mw = later[0].setpoint_mw if later else facts.posed("final_mw")
            aim = "what the run planned" if next_mw is None else f"the {mw(next_mw)} planned"
            return (
                f"Its ramp holds it: it is one whole step from {aim} for "
                f"{facts.clock(facts.span.end)}."
            )
    return ""


def previous_mw(facts: Facts) -> float | None:
    """The output that the unit's ramps begin from in this interval."""
    if facts.t:
        return facts.trajectory[facts.t - 1].setpoint_mw
    return _initial_condition(facts).output_mw


def _initial_condition(facts: Facts) -> RecordedCondition:
    return facts.rows.records(RecordedCondition, unit=facts.keys.name)[0]


def _of_return(facts: Facts, unit: Unit) -> str:
    """`limited_by` has no word for this."""
    if unit.switching or abs(facts.mw - unit.start_limit_mw(facts.hours)) > NEAR_MW:
        return ""
    t = facts.t
    was_out = not facts.trajectory[t - 1].online if t else facts.posed("initially") == "out"
    if not was_out:
        return ""
    return "It is back from an outage, and can give no more in its first interval."


def _held_down(facts: Facts, unit: Unit) -> str:
    """A clause. A start or a stop can allow no more than the minimum."""
    if unit.switching is None:
        return ""
    if facts.has_just_switched and unit.start_limit_mw(facts.hours) <= facts.mw + NEAR_MW:
        return ", and can reach no more in the interval in which it starts"
    stops = any(not row.online for row in facts.trajectory[facts.t + 1 : facts.t + 2])
    caps_mw = facts.posed("available_mw")
    goes_out = stops and caps_mw and not caps_mw[facts.t + 1]
    if stops and not goes_out and unit.stop_limit_mw(facts.hours) <= facts.mw + NEAR_MW:
        return ", and can stop in the next interval from no higher"
    return ""


def _of_ramp(facts: Facts, moves: str, key: str, mw_per_h: float) -> str:
    before_mw = previous_mw(facts) or 0.0
    is_partial = abs(facts.mw - before_mw) < mw_per_h * facts.hours - NEAR_MW
    when = " in what was left of the interval" if is_partial else ""
    return (
        f"It {moves} as fast as its ramp of {mw(mw_per_h)} an hour allows{when} "
        f"({in_fleet_file(facts, key)}), from {mw(before_mw)}: {_whence(facts)}."
    )


def _whence(facts: Facts) -> str:
    if facts.t:
        return "its setpoint in the interval before"
    initial = _initial_condition(facts)
    at = initial.measured_at
    read_mw = initial.measured_mw
    if at and read_mw is not None and (initial.source == Source.TELEMETRY or at > facts.span.start):
        return f"by the unit_telemetry reading of {mw(read_mw)} at {facts.clock(at)}"
    return _RAMP_SOURCES.get(initial.source, f"by its {initial.source}")


def of_breach(facts: Facts) -> Iterator[str]:
    for breach in facts.violations:
        size = mw(breach.amount_mw)
        if breach.kind == Kind.ABOVE_MAX:
            most_mw = facts.mw - breach.amount_mw
            yield f"It is {size} above the {mw(most_mw)} allowed {_by(facts, 'max_mw', most_mw)}."
        elif breach.kind == Kind.BELOW_MIN:
            least_mw = facts.mw + breach.amount_mw
            yield f"It is {size} below the {mw(least_mw)} asked {_by(facts, 'min_mw', least_mw)}."
        elif breach.kind == Kind.ZONE:
            yield f"It is {size} inside a prohibited zone."
        elif breach.kind == Kind.UNCOVERED:
            yield f"The others' reserve leaves {size} of its output uncovered."


def _by(facts: Facts, limit: Limit, value_mw: float) -> str:
    is_in_file = abs(getattr(facts.keys, limit) - value_mw) <= NEAR_MW
    return f"by {in_fleet_file(facts, limit)}" if is_in_file else of_limit(facts, limit, value_mw)
