"""Rows that a later one has corrected, and the advice on two values for one time."""

import re
from collections.abc import Collection

from scheduler.files.cells.headings import spaced
from scheduler.files.cells.numbers import truth_of
from scheduler.files.cells.sheets import cell
from scheduler.files.cells.tables import Table
from scheduler.files.hints import Hints, Say
from scheduler.files.series.columns import OF_ISSUE, Columns
from scheduler.files.series.finding import is_number
from scheduler.files.text import say_list

_CURRENT = re.compile(r"(row )?(is )?(current|latest)( row| record| version)?( flag)?")
_SUPERSEDED = re.compile(r"(row )?(is )?(superseded|obsolete|replaced)( flag)?")


def without_superseded(table: Table, hints: Hints, say: Say) -> Table:
    """A column of true and false may say which rows hold, unless a flag has a use for it."""
    columns = Columns(table)
    named = {c for name in hints.headings for c in table.called(name)}
    for column in columns.others(named):
        heading = spaced(table.header[column])
        if not _CURRENT.fullmatch(heading) and not _SUPERSEDED.fullmatch(heading):
            continue
        if not columns.where(lambda text: truth_of(text) is not None, [column]):
            continue
        marks_old = bool(_SUPERSEDED.fullmatch(heading))
        are_old = [truth_of(text) is marks_old for text in table.texts(column)]
        if all(are_old):
            raise table.fault(0, f"{table.header[column]!r} says that no row is current")
        lines = [str(line) for line, is_old in zip(table.lines, are_old, strict=True) if is_old]
        say_list("Lines passed over, as superseded", lines, say)
        return table.only([k for k, is_old in enumerate(are_old) if not is_old])
    return table


def advice_on_conflict(rows: Table, earlier: int, later: int, taken: Collection[int]) -> str:
    """Both rows' choices are offered, since nothing says that the first is the right one."""
    pairs = {c: [cell(rows.rows[k], c) for k in (earlier, later)] for c in range(len(rows.header))}
    differing = [c for c, (one, other) in pairs.items() if c not in taken and one != other]
    of_issue = [c for c in differing if OF_ISSUE.search(spaced(rows.header[c]))]
    for c in sorted(differing, key=lambda c: is_number(pairs[c][1])):
        texts = list(dict.fromkeys(rows.texts(c)))
        is_label = len(differing) > 1 and 2 * len(texts) <= len(rows.rows)
        if c not in of_issue and (not is_number(texts[0]) or is_label):
            flags = " or ".join(f"--where '{rows.header[c]}={text}'" for text in pairs[c])
            return f"choose which rows to read, as with {flags}"
    if of_issue:
        heading = rows.header[of_issue[0]]
        return (
            f"they differ in {heading!r}, so keep only the newest row for each time, or read one "
            f"whole issue with --where '{heading}=VALUE'"
        )
    return "if a clock change repeats it, check --timezone and --stamp"
