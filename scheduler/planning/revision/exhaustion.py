"""Commitments that a store no longer has the energy, or the room, to follow (dispatch rule 2).

A battery is to charge from 10:00, and give that back from 11:00. If it is out from 10:10, the
commitment for 11:00 is unworkable too. A reading alone revises nothing, as for a unit.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Commitment, History, Level
from scheduler.planning.inputs.availability import Available
from scheduler.planning.state.levels import energies, known_level
from scheduler.planning.state.trajectory import Source
from scheduler.settings import TelemetrySettings
from solvers.problem.verdict import TOLERANCE_MW


def exhausting(
    fleet: Fleet,
    history: History,
    available: Available,
    run: Sequence[Commitment],
    now: datetime,
    settings: TelemetrySettings,
) -> Iterator[Commitment]:
    """Those of an unbroken run for which an outage, or a change before them, leaves too little."""
    for energy in energies(fleet, history, available):
        known = known_level(energy, history, run[0].start, now, settings)
        noise_mwh = settings.stored_tolerance_ratio * energy.keys.max_mwh
        slack_mwh = TOLERANCE_MW + (noise_mwh if known.source == Source.TELEMETRY else 0.0)
        lately = min(known.level.at, run[0].start - run[0].length)
        outages = [out for out in available.outages(energy.keys.name) if out.end > lately]
        for commitment in run:
            was_out = any(out.start < commitment.start for out in outages)
            if was_out or _follows_a_change(history, commitment):
                since = max(commitment.start, now)
                before = Level(since, energy.carried(known.level, since).mwh)
                if energy.carried(before, commitment.end).refused_mwh > slack_mwh:
                    yield commitment


def _follows_a_change(history: History, commitment: Commitment) -> bool:
    """Whether an earlier interval was set after it, or revised with it."""
    return any(
        earlier.run_id > commitment.run_id
        or (earlier.run_id == commitment.run_id and earlier.replaced)
        for earlier in history.commitments
        if earlier.start < commitment.start
    )
