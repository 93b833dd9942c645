"""The problem that each run solved: compressed JSON, in the keys of a case file."""

import json
import zlib
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from scheduler.domain.errors import DispatchError
from scheduler.store.schema import tables


@dataclass(frozen=True, eq=False)
class StoredProblem:
    case: dict[str, Any]  # what it adds to the run's version of the fleet
    solver: dict[str, Any] = field(default_factory=dict)  # the settings that were not defaults
    unserved_mw: dict[str, Any] = field(default_factory=dict)  # by bus, in the published schedule

    def packed(self) -> bytes:
        return zlib.compress(json.dumps(vars(self), separators=(",", ":")).encode(), level=1)


def read_problem(connection: sa.Connection, run_id: int) -> StoredProblem | None:
    content = connection.scalar(sa.select(tables.problem.c.content).filter_by(run_id=run_id))
    try:
        return None if content is None else StoredProblem(**json.loads(zlib.decompress(content)))
    except (zlib.error, ValueError, TypeError):
        raise DispatchError(f"the problem of run {run_id} in dispatch_problem is damaged") from None
