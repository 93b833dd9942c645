"""A table with one record a row, whose columns are known by their names."""

import functools
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from scheduler.domain.errors import InputError
from scheduler.files.cells.headings import plain_name, squashed
from scheduler.files.cells.numbers import (
    decimal_mark,
    is_missing,
    to_number,
    truth_of,
    without_currency,
)
from scheduler.files.cells.quantities import (
    Unit,
    as_written,
    known_unit,
    names_and_units,
    parse_unit,
)
from scheduler.files.cells.sheets import Row, cell
from scheduler.files.cells.tables import Table
from scheduler.files.hints import Say
from scheduler.files.text import listing


@dataclass(frozen=True)
class Layout:
    names: Mapping[str, str]  # each key, and the headings that mean it, parted by commas
    required: Sequence[str]
    # Whether a column that means no key could change the result, by its heading and its cells.
    matters: Callable[[str, Sequence[str]], object]
    units: Mapping[str, Sequence[str]] = field(default_factory=dict)  # that a heading may give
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
        readings = (self.read(text) for text in row[:1000] if not text[:1].isdigit())
        return {reading[0] for reading in readings if reading}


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
        unit = parse_unit(text)
        takes = self.layout.units[key]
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

    def numbers(
        self, record: int, keys: Iterable[str], whole: float | None = None
    ) -> dict[str, float]:
        """Those that are given."""
        return {key: n for key in keys if (n := self.number(record, key, whole)) is not None}

    def converted(self, record: int, key: str, value: float, whole: float | None = None) -> float:
        if (unit := self.unit(key)) is None:
            return value
        usual = self.layout.units[key][0]
        if "share" in dict(unit.powers) and not known_unit(usual).measures("pu"):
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

    def pairs(self, record: int, key: str) -> list[list[float]] | None:
        """Zones as `210-240; 350-380`, and cost points as `50:810; 75:1355`."""
        if is_missing(text := self.text(record, key)):
            return None
        number = rf"[0-9]{{1,20}}(?:[{self.mark}][0-9]{{1,20}})?"
        pair = re.compile(rf"({number})\s*[-\u2013:]\s*(-?{number})")
        # Books also write each pair in brackets, as in [210 240] [350, 380].
        bracketed = rf"[\[(] ?({number})(?:[;,] ?| | ?[-\u2013] ?)({number}) ?[\])],?"
        text = re.sub(bracketed, r"\1-\2 ", text).strip()
        if not re.fullmatch(r"(?:[;|/ ]|, )*", pair.sub("", text)):
            raise self.fault(record, key, f"{text!r} is not a list such as 210-240; 350-380")
        return [[to_number(part, self.mark) for part in two] for two in pair.findall(text)] or None

    def check_count(self, most: int) -> None:
        """Refuse at once what is too long even if half of its rows are left out later."""
        if len(self) > 2 * most:
            raise InputError(
                f"{self.table.name}: has {len(self):,} rows, over the limit of {most:,}"
            )

    def less(self, records: Collection[int]) -> Self:
        return replace(self, table=self.table.only(sorted(set(range(len(self))) - set(records))))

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
