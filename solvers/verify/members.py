"""What the verifier finds of the members of one kind."""

from collections.abc import Mapping
from typing import NamedTuple

from solvers.problem.arrays import Floats
from solvers.problem.constraints import Quantity
from solvers.problem.priority import Kind
from solvers.problem.verdict import Part


class Judged(NamedTuple):
    hourly_cost: Mapping[Part, Floats]  # (T,)
    excess: Mapping[Kind, Floats]  # (T, K), as are the rest: not positive where a limit holds
    quantities: Mapping[Quantity, Floats]  # besides the setpoints; any other is 0
