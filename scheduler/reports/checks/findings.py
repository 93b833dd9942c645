"""What a check finds. The fields are the keys of `check --json`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from scheduler.domain.records.inputs import Notice
from scheduler.reports.wording import first_of_each_kind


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
    return (Finding(name, Outcome.WARNING, text) for text in first_of_each_kind(notices).values())
