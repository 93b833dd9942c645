"""Rows under a header, and the flags that choose among them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from scheduler.domain.errors import InputError
from scheduler.files.cells.headings import plain_name
from scheduler.files.cells.sheets import Row, Sheet, cell, joined
from scheduler.files.hints import Hints
from scheduler.files.text import listing

_Key = TypeVar("_Key")


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Sheet):
    header: Sequence[str]
    tiers: Sequence[Row] = ()  # the rows that the header was joined from
    titles: Sequence[str] = ()  # the cells above it
    footers: Sequence[str] = ()  # the lines below it

    @classmethod
    def of(
        cls, sheet: Sheet, tiers: Sequence[Row], body: slice, titles: Sequence[str] = ()
    ) -> Self:
        rows = sheet.rows[body]
        width = max(map(len, tiers or rows[:1]))
        header = [name or f"column {c + 1}" for c, name in enumerate(joined(tiers, width))]
        lines = sheet.lines[body]
        return cls(
            sheet.name,
            rows,
            lines,
            sheet.delimiter,
            sheet.is_monthly,
            header=header,
            tiers=tiers,
            titles=titles,
        )

    def texts(self, column: int) -> list[str]:
        return [cell(row, column) for row in self.rows]

    def legend(self, column: int) -> str:
        """What a line such as `P: power (W)`, above or below the table, says of a column."""
        entry = re.compile(rf"[#* ]*{re.escape(self.header[column])} ?(?:[:=]| - )(.+)", re.I)
        entries = map(entry.match, (*self.titles, *self.footers))
        return next((found[1].strip() for found in entries if found), "")

    def only(self, indexes: Sequence[int]) -> Self:
        rows = [self.rows[k] for k in indexes]
        return replace(self, rows=rows, lines=[self.lines[k] for k in indexes])

    def called(self, name: str) -> list[int]:
        """The columns with this heading, or else this number, or with it as a part of theirs."""
        wanted = _as_typed(name)
        columns = range(len(self.header))
        if matches := [c for c in columns if _as_typed(self.header[c]) == wanted]:
            return matches
        if wanted in (numbers := [str(c + 1) for c in columns]):
            return [numbers.index(wanted)]
        matches = [c for c in columns if any(_as_typed(cell(t, c)) == wanted for t in self.tiers)]
        return matches or [c for c in columns if _as_typed(self.header[c]).startswith(wanted + " ")]

    def column(self, name: str, flag: str) -> int:
        if len(matches := self.called(name)) != 1:
            raise self.doubt(f"{len(matches) or 'no'} columns are called {name!r}", matches, flag)
        return matches[0]

    def doubt(self, cause: str, among: Iterable[int], flag: str) -> InputError:
        names = [self.header[c] for c in sorted(among)] or self.header
        return InputError(
            f"{self.name}: {cause}; choose with {flag}, by name or number, from {listing(names)}"
        )

    def wanted(self, hints: Hints) -> dict[int, set[str]]:
        """The values that `--where` lets through in each column, as the table spells them."""
        allowed: dict[int, set[str]] = {}
        for name, value in hints.where:
            texts = dict.fromkeys(self.texts(column := self.column(name, "--where")))
            if not (spellings := {text for text in texts if _as_typed(text) == _as_typed(value)}):
                raise InputError(
                    f"{self.name}: --where: no row has {value!r} under {self.header[column]!r}, "
                    f"which holds {listing(texts)}"
                )
            allowed.setdefault(column, set()).update(spellings)
        return allowed

    def where(self, hints: Hints) -> Self:
        if not (wanted := self.wanted(hints).items()):
            return self
        rows = enumerate(self.rows)
        if not (
            kept := [k for k, row in rows if all(cell(row, c) in texts for c, texts in wanted)]
        ):
            raise InputError(f"{self.name}: --where: no row has all of these values")
        return self.only(kept)

    def ignored(self, hints: Hints) -> set[int]:
        return {self.column(name, "--ignore") for name in hints.ignore}

    def mapped(self, hints: Hints) -> dict[int, str]:
        return {self.column(name, "--map"): meaning for name, meaning in hints.map}


def indexes_by(keys: Iterable[_Key]) -> dict[_Key, list[int]]:
    """The rows that have each key, given a key for each row."""
    indexes: dict[_Key, list[int]] = {}
    for k, key in enumerate(keys):
        indexes.setdefault(key, []).append(k)
    return indexes


def _as_typed(text: str) -> str:
    return " ".join(plain_name(text).casefold().split())
