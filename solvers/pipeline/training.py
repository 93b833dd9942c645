"""Learning a Q-table for a fleet, and saying how good it is."""

from collections.abc import Callable, Sequence

from solvers.dispatch.qlearning.exact import Distance, distance_from_exact
from solvers.dispatch.qlearning.learning import train
from solvers.dispatch.qlearning.table import rewards_of
from solvers.pipeline.control import Control
from solvers.problem.options import Options
from solvers.problem.qtable import QTable
from solvers.problem.units import Unit
from solvers.runtime.deadline import Deadline


def train_table(
    units: Sequence[Unit],
    options: Options,
    control: Control | None = None,
    on_progress: Callable[[int, int], None] = lambda _done, _total: None,
) -> QTable:
    return train(units, options, Deadline(flag=control.stop if control else None), on_progress)


def table_distance(units: Sequence[Unit], table: QTable) -> Distance:
    return distance_from_exact(table, rewards_of(units, table))
