"""Rows under a header, and the flags that choose among them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from scheduler.domain.errors import InputError
from scheduler.files.cells.headings import plain_name
from scheduler.files.cells.sheets import Row, Sheet, cell, joined
from scheduler.files.hints import Hints
from scheduler.files.text import listing


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Sheet):
    header: Sequence[str]
    tiers: Sequence[Row] = ()  # the rows that the header was joined from
    titles: Sequence[str] = ()  # the cells above it

    @classmethod
    def of(
        cls, sheet: Sheet, tiers: Sequence[Row], body: slice, titles: Sequence[str] = ()
    ) -> Self:
        rows, lines = sheet.rows[body], sheet.lines[body]
        width = max(map(len, tiers or rows[:1]))
        header = [name or f"column {c + 1}" for c, name in enumerate(joined(tiers, width))]
        return cls(
            sheet.name, rows, lines, sheet.delimiter, header=header, tiers=tiers, titles=titles
        )

    def texts(self, column: int) -> list[str]:
        return [cell(row, column) for row in self.rows]

    def only(self, indexes: Sequence[int]) -> Self:
        rows, lines = [self.rows[k] for k in indexes], [self.lines[k] for k in indexes]
        return replace(self, rows=rows, lines=lines)

    def called(self, name: str) -> list[int]:
        """The columns with this heading, or else this number, or with it as a part of theirs."""
        wanted, columns = _as_typed(name), range(len(self.header))
        if found := [c for c in columns if _as_typed(self.header[c]) == wanted]:
            return found
        if wanted in (numbers := [str(c + 1) for c in columns]):
            return [numbers.index(wanted)]
        found = [c for c in columns if any(_as_typed(cell(t, c)) == wanted for t in self.tiers)]
        return found or [c for c in columns if _as_typed(self.header[c]).startswith(wanted + " ")]

    def column(self, name: str, flag: str) -> int:
        if len(found := self.called(name)) != 1:
            raise self.doubt(f"{len(found) or 'no'} columns are called {name!r}", found, flag)
        return found[0]

    def doubt(self, cause: str, among: Iterable[int], flag: str) -> InputError:
        names = [self.header[c] for c in sorted(among)] or self.header
        return InputError(
            f"{self.name}: {cause}; choose with {flag}, by name or number, from {listing(names)}"
        )

    def wanted(self, hints: Hints) -> dict[int, set[str]]:
        """The values that `--where` lets through in each column, as the table spells them."""
        found: dict[int, set[str]] = {}
        for name, value in hints.where:
            texts = dict.fromkeys(self.texts(column := self.column(name, "--where")))
            if not (own := {text for text in texts if _as_typed(text) == _as_typed(value)}):
                raise InputError(
                    f"{self.name}: --where: no row has {value!r} under {self.header[column]!r}, "
                    f"which holds {listing(texts)}"
                )
            found.setdefault(column, set()).update(own)
        return found

    def where(self, hints: Hints) -> Self:
        if not (wanted := self.wanted(hints).items()):
            return self
        rows = enumerate(self.rows)
        if not (kept := [k for k, row in rows if all(cell(row, c) in own for c, own in wanted)]):
            raise InputError(f"{self.name}: --where: no row has all of these values")
        return self.only(kept)

    def ignored(self, hints: Hints) -> set[int]:
        return {self.column(name, "--ignore") for name in hints.ignore}

    def mapped(self, hints: Hints) -> dict[int, str]:
        return {self.column(name, "--map"): meaning for name, meaning in hints.map}


def _as_typed(text: str) -> str:
    return " ".join(plain_name(text).casefold().split())


def say_list(title: str, items: Sequence[str], say: Callable[[str], None]) -> None:
    if items:
        say(f"{title}: {listing(items, str)}.")
