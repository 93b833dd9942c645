"""`/api/v1/runs`: the record of each run."""

from typing import Annotated

from pydantic import Field

from scheduler.domain.records.inputs import RunKind, RunStatus
from scheduler.store.reports.window import read_runs
from scheduler.web.api.endpoint import Endpoint, Model, Next, Time, next_path
from scheduler.web.visit import Visit


class Query(Model):
    limit: Annotated[int, Field(ge=1, le=1000)] = 50
    """The most runs to give."""
    before: Annotated[int, Field(ge=1, le=2**53)] | None = None
    """Give only the runs with a lower id."""


class Run(Model):
    """A row of the table `dispatch_run`."""

    id: int
    kind: RunKind
    status: RunStatus
    started_at: Time
    """On the dispatch clock."""
    published_at: Time
    """On the database's clock."""
    horizon_start: Time
    interval_minutes: int
    committed_intervals: int
    missed_intervals: int
    """Those just before it that were never committed."""
    fleet_version: int | None
    method: str
    cost: float | None
    """Of its whole horizon."""
    lower_bound: float | None
    gap: float | None
    solve_seconds: float | None
    fallback: str | None
    """What was published in place of a solve that failed."""
    error: str | None


class Runs(Model):
    fleet: str
    now: Time
    runs: list[Run]
    """Newest first."""
    next: Next


def read(visit: Visit, query: Query) -> Runs:
    with visit.reading() as connection:
        rows = read_runs(connection, visit.settings.fleet.name, query.before, query.limit + 1)
    runs = [Run.model_validate(dict(row)) for row in rows[: query.limit]]
    rest = next_path(before=runs[-1].id) if len(rows) > query.limit else None
    return Runs(fleet=visit.settings.fleet.name, now=visit.now, runs=runs, next=rest)


ENDPOINT = Endpoint("runs", "The runs, newest first", Query, Runs, read)
