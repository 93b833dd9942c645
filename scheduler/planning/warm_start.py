"""What the last plan offers the next to start from."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from scheduler.domain.records.inputs import Inputs, Setpoints
from solvers.problem.arrays import Floats
from solvers.problem.solution import WarmStart


def advised(inputs: Inputs, starts: Sequence[datetime]) -> list[Setpoints]:
    """What was committed or advised for the first of `starts`, as far as it runs unbroken."""
    committed = {c.start: c.setpoints_mw for c in inputs.history.commitments}
    known = {**inputs.advice.setpoints_mw, **committed}
    unbroken = next((k for k, start in enumerate(starts) if start not in known), len(starts))
    return [known[start] for start in starts[:unbroken]]


def warm_start(
    inputs: Inputs, rows: Sequence[Setpoints], starts: Sequence[datetime]
) -> WarmStart | None:
    fleet, columns = inputs.fleet, inputs.advice.population
    if not rows and not columns:
        return None
    unknown = np.full(max(map(len, columns.values()), default=0), np.nan)
    population = np.array([columns.get(name, unknown) for name in fleet.unit_names])
    return WarmStart(
        schedule=_matrix(fleet.member_names, rows),
        price=np.array([inputs.advice.price.get(start, np.nan) for start in starts[: len(rows)]]),
        population=population.reshape(len(fleet.units), len(unknown)).T.copy(),
        online=_online(inputs, starts[: len(rows)]) if fleet.has_switchable_units else None,
    )


def _matrix(names: Sequence[str], rows: Sequence[Mapping[str, float]]) -> Floats:
    values = [[row.get(name, np.nan) for name in names] for row in rows]
    return np.array(values, dtype=np.float64).reshape(len(rows), len(names))


def _online(inputs: Inputs, starts: Sequence[datetime]) -> Floats:
    """As committed or advised. With neither, the first interval is as the last commitment."""
    committed = {
        c.start: {name: status.online for name, status in c.statuses.items()}
        for c in inputs.history.commitments
    }
    known = {**inputs.advice.online, **committed}
    if starts and starts[0] not in known:
        known[starts[0]] = next((on for t, on in reversed(committed.items()) if t < starts[0]), {})
    return _matrix(inputs.fleet.unit_names, [known.get(start, {}) for start in starts])
