"""The names of two versions of a fleet, and which new one an old one has probably become."""

import difflib
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from scheduler.domain.fleet.fleet import Fleet, Member
from scheduler.domain.fleet.network_keys import LineKeys

_ALIKE = 0.6  # of two spellings, from 0 to 1

_Keys = Member | LineKeys


class Subject(NamedTuple):
    """A line may share its name with a member."""

    name: str
    is_line: bool


def subjects(fleet: Fleet) -> dict[Subject, _Keys]:
    lines = fleet.network.lines if fleet.network else []
    return {
        **{Subject(member.name, False): member for member in fleet.members},
        **{Subject(line.name, True): line for line in lines},
    }


class Renaming:
    def __init__(self, old: Fleet, new: Fleet) -> None:
        self._old = subjects(old)
        self._new = subjects(new)
        self.gone = [subject for subject in self._old if subject not in self._new]
        self.added = [subject for subject in self._new if subject not in self._old]
        changed = {
            subject
            for subject, keys in self._new.items()
            if subject not in self._old or _definition(keys) != _definition(self._old[subject])
        }
        self._by_definition: defaultdict[str, list[str]] = defaultdict(list)
        for subject in sorted(changed):
            self._by_definition[_definition(self._new[subject])].append(subject.name)
        # As when names are swapped, or a list is numbered afresh.
        self.reassigned = [
            subject
            for subject, keys in self._old.items()
            if subject in changed and _definition(keys) in self._by_definition
        ]

    def new_names(self, subject: Subject) -> list[str]:
        """The likeliest: by its keys, then by its spelling, and else any that is new."""
        keys = self._old[subject]
        names = self._by_definition.get(_definition(keys)) or [
            added.name for added in self.added if type(self._new[added]) is type(keys)
        ]
        return _nearest(subject.name, names)


def _definition(keys: _Keys) -> str:
    return type(keys).__name__ + keys.model_dump_json(exclude={"name"})


def _nearest(name: str, names: Sequence[str]) -> list[str]:
    """All of them, unless some are spelt like it."""
    matcher = difflib.SequenceMatcher(b=name.casefold())
    likeness = {}
    for other in names:
        matcher.set_seq1(other.casefold())
        likeness[other] = matcher.ratio() if matcher.quick_ratio() >= _ALIKE else 0.0
    best = max(likeness.values(), default=0.0)
    return [other for other in names if best < _ALIKE or likeness[other] == best]
