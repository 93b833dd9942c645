"""What a check finds. The fields are the keys of `check --json`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from scheduler.domain.records import Notice


class Outcome(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAULT = "fault"  # a daemon would not start, or could commit nothing from it
    SKIPPED = "skipped"  # for a fault in what it needs


@dataclass(frozen=True)
class Finding:
    name: str  # of what was tried
    status: Outcome
    message: str


def warnings_of(name: str, notices: Iterable[Notice]) -> Iterator[Finding]:
    """The first of each kind, since a wrong feed gives thousands."""
    by_kind: defaultdict[str, list[str]] = defaultdict(list)
    for notice in notices:
        by_kind[notice.kind].append(notice.message)
    for first, *others in by_kind.values():
        more = f" (and {len(others):,} more like it)" if others else ""
        yield Finding(name, Outcome.WARNING, first + more)
