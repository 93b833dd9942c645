"""The outages, derates and pins that a new version of a fleet leaves under an old name."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from scheduler.cycles.reading.limits import read_limits
from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.limits import LimitSource, StandingLimit
from scheduler.reports.renaming.names import Renaming, Subject, subjects
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.fleets import latest_version, load_fleet
from scheduler.store.runs.schedules import last_committed

_MOST_VERSIONS = 4  # searched for one that left, and now returns under another name

_Limits = dict[Subject, list[StandingLimit]]


@dataclass(frozen=True)
class Stranded:
    subject: Subject
    limits: Sequence[StandingLimit]
    new_names: Sequence[str]  # the likeliest
    is_reassigned: bool  # the name is still in the fleet, but seems to be another's

    @property
    def operators_limits(self) -> list[StandingLimit]:
        return [limit for limit in self.limits if limit.source == LimitSource.OPERATOR]

    @property
    def fed_limits(self) -> list[StandingLimit]:
        return [limit for limit in self.limits if limit.source != LimitSource.OPERATOR]


@dataclass(frozen=True)
class LeftBehind:
    stranded: Sequence[Stranded] = ()
    gone: Sequence[str] = ()  # members
    added: Sequence[str] = ()


def read_left_behind(connection: Connection, name: str, new: Fleet, now: datetime) -> LeftBehind:
    """What storing `new` would leave behind. `name` is the fleet's."""
    versions = _latest_first(connection, name)
    if (latest := next(versions, None)) is None:
        return LeftBehind()
    if last := last_committed(connection, name):
        now = min(now, last.end)  # dispatch may be stepping through a past day
    change = Renaming(latest, new)
    stranded = list(_stranded(connection, name, latest, new, change, now))
    added = {subject.name for subject in change.added}
    seen = set(subjects(latest)) | set(subjects(new))
    for older in versions if added else ():
        if left_before := set(subjects(older)) - seen:
            seen |= left_before
            stranded += [
                found
                for found in _stranded(connection, name, older, new, Renaming(older, new), now)
                if found.subject in left_before and added.intersection(found.new_names)
            ]
    return LeftBehind(
        stranded,
        gone=[subject.name for subject in change.gone if not subject.is_line],
        added=[subject.name for subject in change.added if not subject.is_line],
    )


def _latest_first(connection: Connection, name: str) -> Iterator[Fleet]:
    for number in range(latest_version(connection, name) or 0, 0, -1)[:_MOST_VERSIONS]:
        try:
            yield load_fleet(connection, name, number).fleet
        except InputError:  # it is damaged, and loading a fleet is the remedy
            continue


def _stranded(
    connection: Connection, name: str, old: Fleet, new: Fleet, change: Renaming, now: datetime
) -> Iterator[Stranded]:
    if not (left := change.gone + change.reassigned):
        return
    before = _by_subject(read_limits(connection, name, old, now))
    if not (limited := [subject for subject in left if subject in before]):
        return
    after = _by_subject(read_limits(connection, name, new, now))
    for subject in limited:
        limits = before[subject]
        new_names = change.new_names(subject)
        if len(new_names) == 1:
            held = {_effect(limit, now) for limit in after[subject._replace(name=new_names[0])]}
            limits = [limit for limit in limits if _effect(limit, now) not in held]
        if limits:
            yield Stranded(subject, limits, new_names, subject in change.reassigned)


def _by_subject(limits: Sequence[StandingLimit]) -> _Limits:
    """Less those of the fleet file, which go with their member."""
    by_subject: _Limits = defaultdict(list)
    for limit in limits:
        if limit.source != LimitSource.FLEET:
            by_subject[Subject(limit.name, limit.is_of_line)].append(limit)
    return by_subject


def _effect(limit: StandingLimit, now: datetime) -> tuple[object, ...]:
    return limit.kind, limit.mw, limit.highest_mw, max(limit.starts_at or now, now), limit.ends_at
