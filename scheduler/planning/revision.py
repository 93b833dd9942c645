"""Which commitments may be revised, and what a revision must join up with (dispatch rule 2)."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from scheduler.domain.fleet import Fleet
from scheduler.domain.records import Availability, Commitment, Setpoints
from scheduler.planning.availability import available
from solvers import reaches_final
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
    fleet: Fleet, run: Sequence[Commitment], rows: Sequence[Availability]
) -> list[Commitment]:
    """Those of an unbroken run that ask for output from a unit on outage."""
    if not run or all(row.max_mw != 0 for row in rows):
        return []
    names = fleet.unit_names
    out = available(rows, names, run[0].start, run[0].length, len(run)).max_mw == 0
    return [
        commitment
        for commitment, is_out in zip(run, out, strict=True)
        if any(
            commitment.setpoints_mw.get(names[i], 0) > TOLERANCE_MW for i in np.flatnonzero(is_out)
        )
    ]


def final_outputs(
    fleet: Fleet, commitments: Sequence[Commitment], end: datetime, out_after: Bools
) -> Floats:
    """What is committed from `end`. It is NaN for a unit then on outage, which needs no ramp."""
    after: Setpoints = next((c.setpoints_mw for c in commitments if c.start == end), {})
    final_mw = np.array([after.get(name, np.nan) for name in fleet.unit_names])
    return np.where(out_after, np.nan, final_mw)


def joins_up(problem: Problem) -> bool:
    """Whether a revision can keep the commitment after it, without leaving any unit's range."""
    least, most = np.array([(unit.min_mw, unit.max_mw) for unit in problem.units]).T
    is_outside = (problem.final_mw < least - TOLERANCE_MW) | (
        problem.final_mw > most + TOLERANCE_MW
    )
    return not is_outside.any() and reaches_final(problem)
