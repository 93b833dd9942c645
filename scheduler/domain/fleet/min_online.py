"""The key `min_online`: the fewest units of each group that must be on."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.validation import Name, suggestion
from solvers.problem.arrays import Ints
from solvers.problem.constraints import Constraint, fewest_on
from solvers.problem.priority import Kind

MinOnline = dict[Name, Annotated[int, Field(ge=0)]]


def check_min_online(min_online: MinOnline, units: Sequence[UnitKeys]) -> None:
    groups = [unit.group for unit in units if unit.group]
    for group, fewest in min_online.items():
        if group not in groups:
            raise ValueError(
                f"min_online: no unit has the group {group!r}{suggestion(group, groups)}"
            )
        if fewest > groups.count(group):
            raise ValueError(
                f"min_online: {group}: is {fewest}, but the group has {groups.count(group)}"
            )


def min_online_constraints(
    min_online: MinOnline, units: Sequence[UnitKeys], cells: Ints
) -> list[Constraint]:
    """`cells` (T, M) are those of all members, of which the units come first."""
    constraints = []
    for group, fewest in min_online.items():
        columns = [i for i, unit in enumerate(units) if unit.group == group]
        if fewest:
            constraints.append(fewest_on(Kind.MIN_ONLINE, group, cells[:, columns], fewest))
    return constraints
