"""Finding the header and the rows of a table of records, and what each of its columns means."""

import difflib
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from scheduler.domain.errors import InputError
from scheduler.domain.validation import suggestion
from scheduler.files.cells.headings import squashed
from scheduler.files.cells.numbers import is_missing, marks_that_fit
from scheduler.files.cells.quantities import names_and_units
from scheduler.files.cells.records import Layout, Records
from scheduler.files.cells.sheets import Row, Sheet, cell, choose_sheet, is_units_row
from scheduler.files.cells.tables import Table
from scheduler.files.hints import Hints, Say
from scheduler.files.text import listing

_TITLE_ROWS = 50
_TOTAL = re.compile(
    r"(grand|fleet|sub|system)?(totals?|sum|summe|gesamt)(fleet|capacity|installed)*"
)
_NOTE = re.compile(r"^\W|[:.]|(\s\S+){3}")  # not just a name, such as Gas Turbine 2


def header_keys(sheets: Sequence[Sheet], layout: Layout, hints: Hints) -> set[str]:
    """The keys that the headings mean, for telling one layout from another."""
    return _header(sheets, layout, hints)[2]


def _header(sheets: Sequence[Sheet], layout: Layout, hints: Hints) -> tuple[Sheet, int, set[str]]:
    meanings = {heading.casefold(): key for heading, key in hints.map}

    def best(sheet: Sheet) -> tuple[int, set[str]]:
        """The row that names most keys, and those keys."""
        rows = ([meanings.get(t.casefold(), t) for t in row] for row in sheet.rows[:_TITLE_ROWS])
        return max(enumerate(map(layout.keys_in, rows)), key=lambda pair: len(pair[1]))

    suitable = [sheet for sheet in sheets if len(best(sheet)[1]) > max(len(layout.required), 1)]
    sheet = choose_sheet(sheets, suitable, hints.sheet)
    return sheet, *best(sheet)


def read_records(sheets: Sequence[Sheet], layout: Layout, hints: Hints, say: Say) -> Records:
    sheet, top, _ = _header(sheets, layout, hints)
    below = [] if layout.is_exact else sheet.rows[top + 1 : top + 2]
    has_units = any(map(is_units_row, below))
    tiers = sheet.rows[top : top + 1 + has_units]
    table = Table.of(sheet, tiers, slice(top + len(tiers), None))
    fault = partial(sheet.fault, top)
    columns, units, unknown = _meanings(table, layout, hints, fault)
    _pass_over(table, unknown, layout, fault, say)
    naming = [key for key in layout.naming if key in columns]
    required = (*(naming or layout.naming[:1]), *layout.required)
    if absent := [key for key in required if key not in columns]:
        raise fault(
            f"has no column for {' or '.join(absent)}; add one, or name it with --map HEADING=KEY"
        )
    if not (table := _body(table, columns[naming[0]], say)).rows:
        raise fault("no rows follow the header")
    return Records(table.where(hints), layout, columns, units, hints.decimal)


def _meanings(
    table: Table, layout: Layout, hints: Hints, fault: Callable[[str], InputError]
) -> tuple[dict[str, int], dict[str, str], list[int]]:
    """Each key's column and unit, and the columns that mean none."""
    mapped = table.mapped(hints)
    ignored = table.ignored(hints)
    chosen_by = {c for name, _ in hints.where for c in table.called(name)}
    candidates: dict[str, dict[int, str]] = {}  # for each key, the unit of each column
    unknown = []
    for c, heading in enumerate(table.header):
        if c in mapped:
            reading: tuple[str, str] | None = _as_mapped(heading, mapped[c], layout)
        else:  # a row of units may follow the names
            reading = layout.read(heading) or _with_unit_below(table, c, layout)
        if reading and c not in ignored:
            candidates.setdefault(reading[0], {})[c] = reading[1]
        elif c not in ignored and c not in chosen_by:
            unknown.append(c)
    ranks = {name: rank for rank, name in enumerate(layout.known)}
    columns = {}
    for key, rivals in candidates.items():
        best = [c for c in rivals if c in mapped and key not in layout.units] or list(rivals)
        if key in layout.naming:  # a plant's name may stand beside its unit's
            best = [min(best, key=lambda c: ranks.get(squashed(table.header[c]), -1))]
        if len(best) > 1:
            first, second = (table.header[c] for c in best[:2])
            raise fault(f"{first!r} and {second!r} both mean {key}; leave one out with --ignore")
        columns[key] = best[0]
    return columns, {key: candidates[key][c] for key, c in columns.items()}, unknown


def _with_unit_below(table: Table, column: int, layout: Layout) -> tuple[str, str] | None:
    name, *below = (cell(tier, column) for tier in table.tiers)
    return layout.read(f"{name} ({below[0]})") if below and below[0] else None


def _as_mapped(heading: str, meaning: str, layout: Layout) -> tuple[str, str]:
    """The heading's own unit holds, unless the flag gives one in brackets."""
    if (reading := layout.read(meaning)) is None:
        if meaning not in layout.names:
            nearest = suggestion(meaning, layout.names) or f"; use {', '.join(layout.names)}"
            raise InputError(f"--map: {meaning!r} is not a key{nearest}")
        reading = meaning, ""
    if re.search(r"[(\[]", meaning):
        return reading[0], next(names_and_units(meaning))[1]
    return reading[0], [*names_and_units(heading)][-1][1] or reading[1]


def _pass_over(
    table: Table,
    unknown: Iterable[int],
    layout: Layout,
    fault: Callable[[str], InputError],
    say: Say,
) -> None:
    """Only a column that cannot change the result is passed over."""
    doubted = {}
    passed = []
    for c in unknown:
        heading = cell(table.tiers[0], c) and table.header[c]
        texts = [text for text in table.texts(c) if not is_missing(text)]
        key = None if layout.is_exact else _misspelt(heading, layout)
        key = None if key in layout.unread else key
        if texts and (key or layout.matters(heading, texts)):
            doubted[table.header[c]] = key
        elif heading:
            passed.append(heading)
    if doubted:
        subject = "column {} is" if len(doubted) == 1 else "columns {} are"
        columns = subject.format(listing(doubted))
        meant = "".join(f"; did you mean {key}?" for key in doubted.values() if key)
        first = next(iter(doubted))
        advice = layout.advice(list(doubted)) or (
            f"--map '{first}=KEY' says what one holds, and --ignore '{first}' passes it over"
        )
        raise fault(f"the {columns} not known, and could change the result{meant}\n{advice}")
    if passed:
        say(f"Passed over the column{'s' * (len(passed) > 1)} {listing(passed)} of {table.name}.")


def _misspelt(heading: str, layout: Layout) -> str | None:
    """The key of a heading with a slip of the finger. `unavailable` is no slip for `available`."""
    for name, _ in names_and_units(heading[:200]):
        alike = [
            known
            for known in layout.known
            if known[:2] == name[:2]
            and abs(len(known) - len(name)) < 2
            and (known + name).isalpha()
        ]
        close = difflib.get_close_matches(name, alike, 1, 1 - 1.01 / max(len(name), 2))
        if close and min(len(name), len(close[0])) > 4 and close[0] != name:
            return layout.known[close[0]]
    return None


def _body(table: Table, naming: int, say: Say) -> Table:
    """The rows after the header, less repeats of it, comments, and totals and notes at the end."""
    rows = table.rows
    width = len(table.header)
    kept = []
    for k, row in enumerate(rows):
        if row in table.tiers or (row[0].startswith("#") and not any(map(marks_that_fit, row))):
            continue
        if _is_total(cell(row, naming) or row[0]):  # a subtotal may be anywhere
            say(f"Passed over line {table.lines[k]}, a total.")
        else:
            kept.append(k)
    while kept and width > 1 and _is_footer(rows[kept[-1]]):
        say(f"Passed over line {table.lines[kept.pop()]}, a footer.")
    for k in kept:
        if any(not is_missing(text) for text in rows[k][width:]):
            raise table.fault(k, f"has {len(rows[k])} cells, but the header has {width}")
        if len(rows[k]) < width == len(rows[kept[0]]) and k == kept[-1] and table.delimiter:
            raise table.fault(k, f"has only {len(rows[k])} cells; is the file cut short?")
    return table.only(kept)


def _is_footer(row: Row) -> bool:
    filled = [text for text in row if text]
    return len(filled) == 1 and bool(_NOTE.search(filled[0]))


def _is_total(name: str) -> bool:
    is_near = re.search("(?i)total|sum|gesamt", name)
    return bool(is_near) and any(_TOTAL.fullmatch(text) for text, _ in names_and_units(name))
