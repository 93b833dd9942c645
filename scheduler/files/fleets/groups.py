"""Groups whose names look alike, which would split one group in two without a word."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator

from scheduler.domain.fleet.fleet import Fleet
from scheduler.files.cells.headings import folded
from scheduler.files.fleets.parts import Keys


def compose_groups(keys: Keys) -> None:
    """An accent may be a character of its own, as macOS writes it. The keys are not yet checked."""
    for kind in ("units", "storage", "ties"):
        for member in keys[kind] if isinstance(keys.get(kind), list) else []:
            if isinstance(member, dict) and isinstance(member.get("group"), str):
                member["group"] = unicodedata.normalize("NFC", member["group"])
    if isinstance(fewest := keys.get("min_online"), dict):
        composed = {unicodedata.normalize("NFC", group): count for group, count in fewest.items()}
        keys["min_online"] = composed if len(composed) == len(fewest) else fewest


def alike_groups(fleet: Fleet) -> Iterator[str]:
    spellings: defaultdict[str, set[str]] = defaultdict(set)
    for group in filter(None, (member.group for member in fleet.members)):
        spellings[folded(group)].add(group)
    for alike in spellings.values():
        if len(alike) > 1:
            names = " and ".join(map(repr, sorted(alike)))
            yield f"{names} are different groups. If they are one, spell it one way."
