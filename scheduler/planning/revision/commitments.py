"""Which commitments may be revised, and what a revision must join up with (dispatch rule 2)."""

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby

import numpy as np

import solvers
from scheduler.domain.calendar.times import HOUR
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Commitment, History, Span
from scheduler.planning.inputs.readings import fresh_level
from scheduler.planning.members.pins import defies_a_pin, is_newly_pinned
from scheduler.planning.revision.exhaustion import exhausting
from scheduler.planning.state.initial_conditions import InitialCondition, InitialConditions
from scheduler.planning.state.levels import available_for, energies, known_level
from scheduler.planning.state.trajectory import Source
from scheduler.planning.state.trips import with_trips
from scheduler.settings import TelemetrySettings
from solvers.problem.arrays import Bools
from solvers.problem.dispatch import Problem
from solvers.problem.units import Unit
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
    to_revise = []
    for version, group in groupby(run, key=lambda commitment: commitment.fleet_version):
        fleet = history.fleets[version]
        part = list(group)
        first = part[0]
        history, _ = with_trips(fleet, history, now, telemetry.start_grace)
        available = available_for(fleet, history, Span(first.start, part[-1].end), first.length)
        exhausted = list(exhausting(fleet, history, available, part, now, telemetry))
        is_out = available.limits(first.start, first.length, len(part)).max_mw == 0
        most_mw = np.where(is_out, 0.0, np.inf)
        if first is run[0]:
            walk = InitialConditions(fleet, history, available, Span(first.start, first.end), now)
            for i, initial in enumerate(walk.find(telemetry.tolerance_mw)):
                most_mw[0, i] = min(most_mw[0, i], _reach_mw(fleet.generators[i], initial, first))
        for commitment, limits_mw in zip(part, most_mw, strict=True):
            asked_mw = [abs(commitment.setpoints_mw[name]) for name in fleet.member_names]
            asks_too_much = (asked_mw > limits_mw + TOLERANCE_MW).any() or commitment in exhausted
            if asks_too_much or is_newly_pinned(history, commitment, now):
                to_revise.append(commitment)
    return to_revise


def _reach_mw(unit: Unit, initial: InitialCondition, commitment: Commitment) -> float:
    """The most that a unit can give in a commitment, if it is off or an outage has set it back."""
    if initial.status and not (initial.status.online or initial.is_found_on):
        is_start_planned = commitment.statuses[unit.name].began_by(commitment.start)
        return np.inf if is_start_planned else 0.0
    if initial.source != Source.OUTAGE:
        return np.inf
    step_mw = unit.ramp_up_mw_per_h * (commitment.length / HOUR)
    return max((initial.output_mw or 0.0) + step_mw, unit.min_mw if initial.was_out else 0.0)


def has_strayed(
    history: History, run: Sequence[Commitment], now: datetime, telemetry: TelemetrySettings
) -> bool:
    """Whether a store reads far from the level that the last run left it to have."""
    fleet = history.fleets[run[0].fleet_version]
    start = run[0].start
    if not any(fresh_level(store, history) for store in fleet.storage):
        return False
    available = available_for(fleet, history, Span(start, run[-1].end), run[0].length)
    ledgers = energies(fleet, history, available)
    return any(known_level(energy, history, start, now, telemetry).stray for energy in ledgers)


def joins_up(problem: Problem) -> bool:
    """Whether a revision can keep its pins and the commitment after it, in each unit's range."""
    if not problem.units:
        return True
    min_mw = np.array([unit.min_mw for unit in problem.units]) - TOLERANCE_MW
    max_mw = np.array([unit.max_mw for unit in problem.units]) + TOLERANCE_MW
    is_outside = (problem.final_mw < min_mw) | (problem.final_mw > max_mw)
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
