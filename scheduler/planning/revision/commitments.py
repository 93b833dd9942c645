"""Which commitments may be revised, and what a revision must join up with (dispatch rule 2)."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np

import solvers
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Commitment, History, Setpoints, Span
from scheduler.planning.inputs.availability import Available
from scheduler.planning.inputs.readings import fresh_level
from scheduler.planning.members.pins import defies_a_pin, is_newly_pinned
from scheduler.planning.revision.exhaustion import exhausting
from scheduler.planning.state.initial_conditions import InitialConditions, outages_since
from scheduler.planning.state.levels import counted_since, energies, known_level
from scheduler.planning.state.trajectory import Source
from scheduler.planning.state.trips import with_trips
from scheduler.settings import TelemetrySettings
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.verdict import TOLERANCE_MW


def open_to_revision(commitments: Sequence[Commitment], now: datetime) -> list[Commitment]:
    """The first unbroken run of commitments of one length that have not ended."""
    run: list[Commitment] = []
    for commitment in commitments:
        follows = run and (commitment.start, commitment.length) == (run[-1].end, run[-1].length)
        if follows or (not run and commitment.end > now):
            run.append(commitment)
    return run


def unworkable(
    history: History, run: Sequence[Commitment], now: datetime, telemetry: TelemetrySettings
) -> list[Commitment]:
    """Those of an unbroken run that ask more of a member than an outage, now or lately, leaves it.

    So too those that a new pin overlaps. Each is held to the fleet that it was committed for.
    """
    found = []
    for version, group in groupby(run, key=lambda commitment: commitment.fleet_version):
        fleet, own = history.fleets[version], list(group)
        history, _ = with_trips(fleet, history, now, telemetry.start_grace)
        start, length = own[0].start, own[0].length
        available = _available(fleet, history, Span(start, own[-1].end), length)
        exhausted = list(exhausting(fleet, history, available, own, now, telemetry))
        most_mw = np.where(available.limits(start, length, len(own)).max_mw == 0, 0.0, np.inf)
        if own[0] is run[0]:
            origins = InitialConditions(fleet, history, available, Span(start, own[0].end), now)
            for i, origin in enumerate(origins.find(telemetry.tolerance_mw)):
                told = own[0].statuses[fleet.unit_names[i]]
                if origin.status and not (origin.status.online or origin.is_found_on):
                    most_mw[0, i] = (
                        most_mw[0, i] if told.began_by(start) else 0.0
                    )  # no start was planned
                elif origin.source == Source.OUTAGE:
                    unit = fleet.generators[i]
                    step_mw = unit.ramp_up_mw_per_h * (length / timedelta(hours=1))
                    reach_mw = max(
                        (origin.output_mw or 0.0) + step_mw, unit.min_mw * origin.was_out
                    )
                    most_mw[0, i] = min(most_mw[0, i], reach_mw)
        for commitment, most in zip(own, most_mw, strict=True):
            asked_mw = [abs(commitment.setpoints_mw[name]) for name in fleet.member_names]
            asks_too_much = (asked_mw > most + TOLERANCE_MW).any() or commitment in exhausted
            if asks_too_much or is_newly_pinned(history, commitment, now):
                found.append(commitment)
    return found


def _available(fleet: Fleet, history: History, span: Span, interval: timedelta) -> Available:
    since = outages_since(fleet, history.commitments, span.start, interval)
    since = min(since, counted_since(fleet, history, span.start))
    return Available(history.availability, fleet, Span(since, span.end))


def has_strayed(
    history: History, run: Sequence[Commitment], now: datetime, telemetry: TelemetrySettings
) -> bool:
    """Whether a store reads far from the level that the last run left it to have."""
    fleet, start = history.fleets[run[0].fleet_version], run[0].start
    if not any(fresh_level(store, history) for store in fleet.storage):
        return False
    available = _available(fleet, history, Span(start, run[-1].end), run[0].length)
    each = energies(fleet, history, available)
    return any(known_level(energy, history, start, now, telemetry).stray for energy in each)


def final_outputs(fleet: Fleet, following: Commitment | None, out_after: Bools) -> Floats:
    """What is committed next. It is NaN for a unit that is then out, off or starting."""
    after: Setpoints = {}
    if following:
        end = following.start
        statuses = [(u.name, following.statuses.get(u.name)) for u in fleet.units if u.switchable]
        switched = {name for name, own in statuses if own and (own.began_by(end) or not own.online)}
        after = {name: mw for name, mw in following.setpoints_mw.items() if name not in switched}
    final_mw = np.array([after.get(name, np.nan) for name in fleet.unit_names])
    return np.where(out_after, np.nan, final_mw)


def joins_up(problem: Problem) -> bool:
    """Whether a revision can keep its pins and the commitment after it, in each unit's range."""
    if not problem.units:
        return True
    least, most = np.array([(unit.min_mw, unit.max_mw) for unit in problem.units]).T
    is_outside = (problem.final_mw < least - TOLERANCE_MW) | (
        problem.final_mw > most + TOLERANCE_MW
    )
    return not is_outside.any() and not defies_a_pin(problem) and solvers.reaches_final(problem)


def keeps_statuses(problem: Problem, online: Bools) -> bool:
    """Whether a revision ends with each unit on or off as the commitment after it needs."""
    if problem.statuses is None:
        return True
    runs_on = problem.switchable & ~np.isnan(problem.final_mw)
    return not np.where(online[-1], problem.statuses.must_be_off[-1], runs_on).any()


def ramps_no_slower(later: Fleet, earlier: Fleet) -> bool:
    """Whether what reaches a commitment by the earlier fleet's ramps also does by the later's."""
    before = {unit.name: unit for unit in earlier.generators}
    return all(
        unit.ramp_up_mw_per_h >= old.ramp_up_mw_per_h
        and unit.ramp_down_mw_per_h >= old.ramp_down_mw_per_h
        for unit in later.generators
        if (old := before.get(unit.name))
    )
