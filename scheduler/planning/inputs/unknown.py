"""Notices for rows whose name the fleet does not have."""

from collections.abc import Collection, Iterable

from scheduler.domain.records.inputs import Notice
from scheduler.domain.validation import suggestion

_MOST_NAMED = 10  # a feed for the wrong network has thousands


def unknown_names(
    kind: str, what: str, given: Iterable[str], known: Collection[str], where: str
) -> list[Notice]:
    names = sorted(set(given).difference(known))
    notices = [
        Notice(
            kind,
            f"ignored the {what} for {name!r}, which is not {where}{suggestion(name, known)}",
            unit=name,
        )
        for name in names[:_MOST_NAMED]
    ]
    if more := len(names[_MOST_NAMED:]):
        notices.append(Notice(kind, f"ignored the {what} for {more:,} more that are not {where}"))
    return notices
