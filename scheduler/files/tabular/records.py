"""A table with one record a row, whose columns are known by their names."""

import difflib
import functools
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from scheduler.domain.errors import InputError
from scheduler.domain.validation import suggestion
from scheduler.files.hints import Hints
from scheduler.files.tabular.headings import plain_name, squashed
from scheduler.files.tabular.numbers import (
    decimal_mark,
    is_missing,
    marks_that_fit,
    to_number,
    truth_of,
    without_currency,
)
from scheduler.files.tabular.quantities import (
    Unit,
    as_written,
    known_unit,
    names_and_units,
    parse_unit,
)
from scheduler.files.tabular.sheets import Row, Sheet, cell, choose_sheet, is_units_row
from scheduler.files.tabular.tables import Table
from scheduler.files.text import listing

Say = Callable[[str], None]
_TITLE_ROWS = 50
_TOTAL = re.compile(
    r"(grand|fleet|sub|system)?(totals?|sum|summe|gesamt)(fleet|capacity|installed)*"
)
_NOTE = re.compile(r"^\W|[:.]|(\s\S+){3}")  # not just a name, such as Gas Turbine 2


@dataclass(frozen=True)
class Layout:
    names: Mapping[str, str]  # each key, and the headings that mean it, parted by commas
    required: Sequence[str]
    # Whether a column that means no key could change the result, by its heading and its cells.
    matters: Callable[[str, Sequence[str]], object]
    units: Mapping[str, Sequence[str]] = field(
        default_factory=dict
    )  # that a key's heading may give
    # A key, the headings that mean it only in one of some units, and those units.
    by_unit: Sequence[tuple[str, str, Sequence[str]]] = ()
    advice: Callable[[Sequence[str]], str | None] = lambda _: None  # on the headings not understood

    naming: Sequence[str] = ("name",)  # the keys that name a record, of which it needs one
    unread: Collection[str] = ()  # the keys that are not asked for
    is_exact: bool = False  # whether a program wrote it, so that no heading has a unit

    @functools.cached_property
    def known(self) -> dict[str, str]:
        """The key for each squashed heading, the best heading of a key first."""
        return {squashed(n): key for key, names in self.names.items() for n in names.split(",")}

    def read(self, heading: str) -> tuple[str, str] | None:
        """The key that a heading means, and the unit that it gives."""
        if self.is_exact:
            return (self.known[name], "") if (name := squashed(heading)) in self.known else None
        for name, text in names_and_units(heading) if len(heading) < 200 else ():
            if name in self.known and (self.known[name] in self.units or not parse_unit(text)):
                return self.known[name], text
            for key, names, units in self.by_unit:
                unit = parse_unit(text) if re.fullmatch(names, name) else None
                if unit and any(map(unit.measures, units)):
                    return key, text
        return None

    def keys_in(self, row: Row) -> set[str]:
        return {
            found[0] for text in row[:1000] if not text[:1].isdigit() and (found := self.read(text))
        }


@dataclass(frozen=True, eq=False)
class Records:
    table: Table
    layout: Layout
    columns: Mapping[str, int]
    units: Mapping[str, str]  # as the headings spell them
    decimal: str | None

    def __len__(self) -> int:
        return len(self.table.rows)

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    def heading(self, key: str) -> str:
        return self.table.header[self.columns[key]]

    def texts(self, key: str) -> list[str]:
        return self.table.texts(self.columns[key]) if key in self else [""] * len(self)

    def text(self, record: int, key: str) -> str:
        return cell(self.table.rows[record], self.columns[key]) if key in self else ""

    def bus(self, record: int, key: str) -> str:
        """A name that is often a number, which a program may have saved as 101.0."""
        return re.sub(r"^([0-9]+)[.,]0$", r"\1", plain_name(self.text(record, key)))

    def fault(self, record: int, key: str, text: object) -> InputError:
        return self.table.fault(record, f"{self.heading(key) if key in self else key}: {text}")

    @functools.cached_property
    def mark(self) -> str:
        keys = [key for key in self.layout.units if key in self]
        texts = [self._bare(key, text) for key in keys for text in self.texts(key)]
        try:
            return decimal_mark(self.table, texts, self.decimal)
        except ValueError as error:
            raise InputError(f"{self.table.name}: {error}") from None

    def _bare(self, key: str, text: str) -> str:
        is_money = any("$" in unit for unit in self.layout.units[key][:1])
        return without_currency(text) if is_money else text

    def unit(self, key: str) -> Unit | None:
        """The one that its heading gives, which must be of a kind that the key takes."""
        if key not in self or not (text := self.units.get(key)):
            return None
        unit, takes = parse_unit(text), self.layout.units[key]
        if unit is None or not any(map(unit.measures, takes)):
            raise InputError(
                f"{self.table.name}: {self.heading(key)!r} is in {as_written(text)}, "
                f"but {key} must be in {takes[0]} or a unit that converts to it; "
                f"if the heading misleads, say --map '{self.heading(key)}={key} ({takes[0]})'"
            )
        return unit

    def number(self, record: int, key: str, whole: float | None = None) -> float | None:
        """In MW, hours and whole currency. A share or a percentage is of `whole`."""
        self.unit(key)
        if (text := self.text(record, key)).lower() in ("nan", "#n/a"):  # failed, and not blank
            raise self.fault(record, key, f"{text!r} is not a number")
        if not text:
            return None
        try:
            value = to_number(self._bare(key, text), self.mark)
        except ValueError as error:
            raise self.fault(record, key, error) from None
        if math.isnan(value):
            return None
        if not math.isfinite(value):
            raise self.fault(record, key, f"{text!r} is too large")
        return self.converted(record, key, value, whole)

    def converted(self, record: int, key: str, value: float, whole: float | None = None) -> float:
        if (unit := self.unit(key)) is None:
            return value
        if "share" in dict(unit.powers) and not known_unit(self.layout.units[key][0]).measures(
            "pu"
        ):
            if whole is None:
                raise self.fault(record, key, "is a share, but there is no capacity to take it of")
            return round(unit.applied_to(value) * whole, 9)
        return value if unit.size == 1 else float(f"{unit.applied_to(value):.15g}")

    def needed(self, record: int, key: str, whole: float | None = None) -> float:
        if (value := self.number(record, key, whole)) is None:
            text = self.text(record, key)
            raise self.fault(record, key, f"{text!r} is not a number" if text else "is empty")
        return value

    def truth(self, record: int, key: str) -> bool | None:
        if (text := self.text(record, key)) and truth_of(text) is None:
            raise self.fault(record, key, f"{text!r} is neither true nor false")
        return truth_of(text)

    def check_count(self, most: int) -> None:
        """Refuse at once what is too long even if half of its rows are left out later."""
        if len(self) > 2 * most:
            raise InputError(
                f"{self.table.name}: has {len(self):,} rows, over the limit of {most:,}"
            )

    def less(self, records: Collection[int]) -> Self:
        left_out = set(records)
        return replace(
            self, table=self.table.only([k for k in range(len(self)) if k not in left_out])
        )

    def without(self, keys: Collection[str]) -> Self:
        return replace(self, columns={k: c for k, c in self.columns.items() if k not in keys})

    def only_under(self, flag: str, keys: Collection[str], say: Say) -> Self:
        """Without the columns that a flag would have had read."""
        if headings := [self.heading(key) for key in self.columns if key in keys]:
            say(f"Passed over {listing(headings)}; {flag} reads them.")
        return self.without(keys)

    def renamed(self, old: str, new: str) -> Self:
        columns = {new if key == old else key: c for key, c in self.columns.items()}
        return replace(self, columns=columns, units={**self.units, new: self.units[old]})

    def say_readings(self, say: Say) -> None:
        say(f"The columns of {self.table.name}:")
        keys = {column: key for key, column in self.columns.items()}
        for column, heading in enumerate(self.table.header):
            key = keys.get(column, "passed over")
            unit = self.units.get(key) if key in self.layout.units else None
            say(f"  {heading}: {key}" + (f", given in {as_written(unit)}" if unit else ""))


def header_keys(sheets: Sequence[Sheet], layout: Layout, hints: Hints) -> set[str]:
    """The keys that the headings mean, for telling one layout from another."""
    return _header(sheets, layout, hints)[2]


def _header(sheets: Sequence[Sheet], layout: Layout, hints: Hints) -> tuple[Sheet, int, set[str]]:
    meanings = {heading.casefold(): key for heading, key in hints.map}

    def best(sheet: Sheet) -> tuple[int, set[str]]:
        rows = ([meanings.get(t.casefold(), t) for t in row] for row in sheet.rows[:_TITLE_ROWS])
        return max(enumerate(map(layout.keys_in, rows)), key=lambda pair: len(pair[1]))

    fitting = [sheet for sheet in sheets if len(best(sheet)[1]) > max(len(layout.required), 1)]
    sheet = choose_sheet(sheets, fitting, hints.sheet)
    return sheet, *best(sheet)


def read_records(sheets: Sequence[Sheet], layout: Layout, hints: Hints, say: Say) -> Records:
    sheet, top, _ = _header(sheets, layout, hints)
    below = [] if layout.is_exact else sheet.rows[top + 1 : top + 2]
    has_units = any(map(is_units_row, below))
    tiers = sheet.rows[top : top + 1 + has_units]
    table = Table.of(sheet, tiers, slice(top + len(tiers), None))

    def fault(text: str) -> InputError:
        return sheet.fault(top, text)

    columns, units, unknown = _meanings(table, layout, hints, fault)
    _pass_over(table, unknown, layout, fault, say)
    naming = [key for key in layout.naming if key in columns]
    if absent := [
        key for key in (*(naming or layout.naming[:1]), *layout.required) if key not in columns
    ]:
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
    mapped, ignored = table.mapped(hints), table.ignored(hints)
    chosen_by = {c for name, _ in hints.where for c in table.called(name)}
    found: dict[str, list[tuple[int, str]]] = {}
    unknown = []
    for c, heading in enumerate(table.header):
        if c in mapped:
            reading: tuple[str, str] | None = _as_mapped(heading, mapped[c], layout)
        else:  # a row of units may follow the names
            reading = layout.read(heading) or _with_unit_below(table, c, layout)
        if reading and c not in ignored:
            found.setdefault(reading[0], []).append((c, reading[1]))
        elif c not in ignored and c not in chosen_by:
            unknown.append(c)
    ranks = {name: rank for rank, name in enumerate(layout.known)}
    for key, own in found.items():
        if any(c in mapped for c, _ in own) and key not in layout.units:
            own[:] = [pair for pair in own if pair[0] in mapped]
        if key in layout.naming:  # a plant's name may stand beside its unit's
            own[:] = [min(own, key=lambda pair: ranks.get(squashed(table.header[pair[0]]), -1))]
        if len(own) > 1:
            first, second = (table.header[c] for c, _ in own[:2])
            raise fault(f"{first!r} and {second!r} both mean {key}; leave one out with --ignore")
    columns = {key: own[0][0] for key, own in found.items()}
    return columns, {key: own[0][1] for key, own in found.items()}, unknown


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
    doubted, passed = {}, []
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
        columns = (
            f"column {listing(doubted)} is"
            if len(doubted) == 1
            else f"columns {listing(doubted)} are"
        )
        meant = "".join(f"; did you mean {key}?" for key in doubted.values() if key)
        advice = layout.advice(list(doubted)) or (
            f"--map '{next(iter(doubted))}=KEY' says what one holds, and --ignore "
            f"'{next(iter(doubted))}' passes it over"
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
    rows, width = table.rows, len(table.header)
    kept = [
        k
        for k, row in enumerate(rows)
        if row not in table.tiers
        and not (row[0].startswith("#") and not any(map(marks_that_fit, row)))
    ]
    for k in kept:  # a subtotal may be anywhere
        if _is_total(cell(rows[k], naming) or rows[k][0]):
            say(f"Passed over line {table.lines[k]}, a total.")
    kept = [k for k in kept if not _is_total(cell(rows[k], naming) or rows[k][0])]
    while (
        kept
        and width > 1
        and len(filled := [t for t in rows[kept[-1]] if t]) == 1
        and _NOTE.search(filled[0])
    ):
        say(f"Passed over line {table.lines[kept.pop()]}, a footer.")
    for k in kept:
        if any(not is_missing(text) for text in rows[k][width:]):
            raise table.fault(k, f"has {len(rows[k])} cells, but the header has {width}")
        if len(rows[k]) < width == len(rows[kept[0]]) and k == kept[-1] and table.delimiter:
            raise table.fault(k, f"has only {len(rows[k])} cells; is the file cut short?")
    return table.only(kept)


def _is_total(name: str) -> bool:
    is_near = re.search("(?i)total|sum|gesamt", name)
    return bool(is_near) and any(_TOTAL.fullmatch(text) for text, _ in names_and_units(name))
