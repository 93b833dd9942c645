"""The key `min_online`: the fewest units of each group that must be on."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.validation import Name, suggestion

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
