"""Which commitments may be revised, and what a revision must join up with (dispatch rule 2)."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from scheduler.fleet import Fleet
from scheduler.planning.availability import available
from scheduler.records import Availability, Commitment
from solvers.arrays import Floats
from solvers.verify import TOLERANCE_MW


def open_to_revision(
    commitments: Sequence[Commitment], since: datetime, interval: timedelta
) -> list[Commitment]:
    """The first unbroken run of commitments from `since` on that have the present length."""
    run: list[Commitment] = []
    for commitment in commitments:
        follows = commitment.start == run[-1].end if run else commitment.start >= since
        if follows and commitment.length == interval:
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


def final_outputs(fleet: Fleet, commitments: Sequence[Commitment], end: datetime) -> Floats:
    """What is committed from `end`, for each unit whose ramp leads there; NaN for the others.

    No ramp leads into an outage, or into a commitment that was planned from telemetry.
    """
    final_mw = np.full(len(fleet.units), np.nan)
    after = next((c for c in commitments if c.start == end), None)
    before = next((c for c in commitments if c.end == end), None)
    if after is None or before is None:
        return final_mw
    hours = before.length / timedelta(hours=1)
    for i, unit in enumerate(fleet.generators):
        mw, was_mw = after.setpoints_mw.get(unit.name), before.setpoints_mw.get(unit.name)
        if (
            mw is None
            or was_mw is None
            or not unit.min_mw - TOLERANCE_MW <= mw <= unit.max_mw + TOLERANCE_MW
        ):
            continue
        up, down = unit.ramp_up_mw_per_h * hours, unit.ramp_down_mw_per_h * hours
        if was_mw == 0 or -down - TOLERANCE_MW <= mw - was_mw <= up + TOLERANCE_MW:
            final_mw[i] = mw
    return final_mw
