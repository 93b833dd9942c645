"""What the last plan offers the next to start from."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from scheduler.domain.records.inputs import Inputs, Setpoints
from solvers.problem.arrays import Floats
from solvers.problem.solution import WarmStart


def warm_start(
    inputs: Inputs, rows: Sequence[Setpoints], starts: Sequence[datetime]
) -> WarmStart | None:
    fleet = inputs.fleet
    columns = inputs.advice.population
    starts = starts[: len(rows)]
    if not rows and not columns:
        return None
    unknown = np.full(max(map(len, columns.values()), default=0), np.nan)
    population = np.array([columns.get(name, unknown) for name in fleet.unit_names])
    return WarmStart(
        schedule=_matrix(fleet.member_names, rows),
        price=np.array([inputs.advice.price.get(start, np.nan) for start in starts]),
        population=population.reshape(len(fleet.units), len(unknown)).T.copy(),
        online=_online(inputs, starts) if fleet.has_switchable_units else None,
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
