"""Which of the fleet's names each series in a file belongs to, in the long layout or the wide."""

import re
from collections.abc import Collection
from typing import NamedTuple

from scheduler.domain.errors import InputError
from scheduler.domain.validation import suggestion
from scheduler.files.cells.headings import plain_name, spaced, squashed
from scheduler.files.cells.quantities import names_and_units, parse_unit
from scheduler.files.cells.tables import Table
from scheduler.files.series.columns import Columns, figure_columns
from scheduler.files.series.finding import is_number
from scheduler.files.series.reading import SeriesFile
from scheduler.files.series.reshaping import HOUR_VALUES, split_by
from scheduler.files.series.spans import Kind
from scheduler.files.text import listing, say_list

_OF_NAMES = re.compile(r"(name|unit|store|storage|reservoir|bus|node|line|series)( id| name)?")
# Words that say what a series is of, and nothing of whose it is.
_GENERAL = "prices?|inflows?|demand|load|bus|available|availability|max|forecast|values?"
_BESIDE_A_NAME = re.compile(f"^(?:{_GENERAL})|(?:{_GENERAL})$")
_TOTAL = re.compile("(?i)total|sum|summe|gesamt")


class Names:
    """The names that a file may use, found also in another case or with a unit beside them."""

    def __init__(self, noun: str, known: Collection[str]) -> None:
        self.noun = noun
        self.known = dict.fromkeys(known)
        self._plain = {plain_name(name): name for name in known}
        self._alike: dict[str, list[str]] = {}
        for name in known:
            self._alike.setdefault(plain_name(name).casefold(), []).append(name)
            self._alike.setdefault(f" {squashed(name)}", []).append(name)

    def in_cell(self, text: str) -> str | None:
        if text in self.known:
            return text
        return self._plain.get(plain_name(text)) or self._only(plain_name(text).casefold())

    def in_heading(self, heading: str) -> str | None:
        if name := self.in_cell(heading):
            return name
        texts = [text for text, _ in names_and_units(heading)]
        texts += [_BESIDE_A_NAME.sub("", text) for text in texts]
        return next((name for text in texts if text and (name := self._only(f" {text}"))), None)

    def _only(self, spelling: str) -> str | None:
        names = self._alike.get(spelling, [])
        return names[0] if len(names) == 1 else None

    def lacks(self, name: str) -> str:
        bare = re.sub(r" ?[(\[].*", "", name)
        nearest = suggestion(bare, self.known) or f" (it has {listing(self.known) or 'none'})"
        return f"the fleet has no {self.noun} {name!r}{nearest}"


class Source(NamedTuple):
    """Where a series is. Several columns are added up."""

    rows: Table
    columns: list[int]


def sources(file: SeriesFile, names: Names, kind: Kind) -> dict[str, Source]:
    table = file.table
    hints = file.hints
    chosen = file.chosen_columns()
    if hints.name is not None:
        if (name := names.in_cell(hints.name)) is None:
            raise InputError(f"--name: {names.lacks(hints.name)}")
        chosen = chosen or [file.value_column(kind)]
        return _announced(file, {name: Source(file.data(chosen), chosen)})
    columns = Columns(table)
    free = columns.others({*file.times.used, *table.ignored(hints), *chosen})
    mapped = {c for heading, _ in hints.map for c in table.called(heading)}
    is_wide = mapped or any(names.in_heading(table.header[c]) for c in chosen)
    if not is_wide and (naming := _naming_column(columns, free, names)) is not None:
        return _long(file, naming, chosen, names, kind)
    return _announced(file, _wide(file, columns, chosen, names, kind))


def _naming_column(columns: Columns, among: list[int], names: Names) -> int | None:
    """A column of the fleet's names; or else one that is headed as such, to refuse its names."""
    headed = [c for c in among if _OF_NAMES.fullmatch(spaced(columns.header[c]))]
    headed = [c for c in headed if not names.in_cell(columns.header[c])]
    worded = [c for c in among if c in headed or not columns.where(is_number, [c])]
    naming = [c for c in worded if any(map(names.in_cell, set(columns.texts(c))))]
    if len(naming := [c for c in naming if c in headed] or naming) > 1:
        raise columns.table.doubt(
            "several columns hold names, so leave one out", naming, "--ignore"
        )
    if not naming and not any(names.in_heading(columns.header[c]) for c in among):
        naming = [c for c in headed if not columns.where(parse_unit, [c])]  # as `Unit` may hold MW
    return naming[0] if naming else None


def _long(
    file: SeriesFile, naming: int, chosen: list[int], names: Names, kind: Kind
) -> dict[str, Source]:
    chosen = chosen or [file.value_column(kind, [naming])]
    header = file.table.header
    data = file.data(chosen)
    renamed = dict(file.hints.map)
    texts = [renamed.get(text, text) for text in data.texts(naming)]
    spelt = {text: names.in_cell(text) or "" for text in dict.fromkeys(texts)}
    for text in (text for text, name in spelt.items() if not name):
        raise data.fault(texts.index(text), f"{header[naming]}: {names.lacks(text)}")
    tables = split_by(data, map(spelt.__getitem__, texts))
    file.say(
        f"Columns: time from {file.times.heading!r}, names from {header[naming]!r}, "
        f"{kind.noun} from {' + '.join(repr(header[c]) for c in chosen)}."
    )
    return {name: Source(rows, chosen) for name, rows in tables.items()}


def _wide(
    file: SeriesFile, columns: Columns, chosen: list[int], names: Names, kind: Kind
) -> dict[str, Source]:
    table = file.table
    taken = file.other_columns()
    mapped = table.mapped(file.hints)
    free = chosen or columns.others(taken)
    named = {c: names.in_heading(mapped.get(c, table.header[c])) for c in free}
    named = {c: name or _in_a_tier(table, c, names) for c, name in named.items()}
    figures = set(chosen or figure_columns(columns, taken)) | set(mapped)
    values = [c for c in free if named[c] or c in figures]
    values = [c for c in values if named[c] or not _TOTAL.fullmatch(table.header[c])] or values
    if not values:
        raise table.doubt(f"no column looks like {kind.noun}", (), "--column")
    if len(values) == 1 == len(names.known) and _is_general(table.header[values[0]]):
        named[values[0]] = next(iter(names.known))
    column_of: dict[str, int] = {}
    for c in values:
        if (name := named[c]) is None:
            advice = "say whose the values are with --name"
            if len(values) > 1:
                advice = "--map HEADING=NAME names a column, and --ignore HEADING leaves it out"
            lacking = names.lacks(mapped.get(c, table.header[c]))
            raise InputError(f"{table.name}: {lacking}\n{advice}")
        if column_of.setdefault(name, c) != c:
            raise table.doubt(f"two columns are for {name}", [column_of[name], c], "--column")
    passed = [repr(table.header[c]) for c in columns.others({*taken, *values}) if columns.texts(c)]
    say_list("Columns passed over", passed, file.say)
    data = file.data(values)
    return {name: Source(data, [c]) for name, c in column_of.items()}


def _in_a_tier(table: Table, column: int, names: Names) -> str | None:
    named = {names.in_cell(tier[column]) for tier in table.tiers if column < len(tier)} - {None}
    return named.pop() if len(named) == 1 else None


def _is_general(heading: str) -> bool:
    general = re.compile(f"(?:{_GENERAL}|dayahead|[kmg]wh?|column\\d+)*")
    return heading == HOUR_VALUES or any(general.fullmatch(t) for t, _ in names_and_units(heading))


def _announced(file: SeriesFile, by_name: dict[str, Source]) -> dict[str, Source]:
    headings = {
        name: " + ".join(repr(file.table.header[c]) for c in source.columns)
        for name, source in by_name.items()
    }
    pairs = [
        name if text == repr(name) else f"{name} from {text}" for name, text in headings.items()
    ]
    say_list("Columns", [f"time from {file.times.heading!r}", *pairs], file.say)
    return by_name
