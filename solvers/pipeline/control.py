"""How another thread stops a solve, and sees it improve."""

from collections.abc import Callable
from dataclasses import dataclass, field

from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.deadline import new_flag


@dataclass(frozen=True, eq=False)
class Control:
    """Filling `stop` with 1 ends the solve.

    `on_schedule` is called with the setpoints of each better schedule, and which units are on.
    """

    stop: Ints = field(default_factory=new_flag)
    on_schedule: Callable[[Floats, Bools], None] = lambda _setpoints_mw, _online: None
