"""The matrices that a MATLAB file assigns. Nothing is run, so what code computes is refused."""

import re
from collections.abc import Iterator
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.files.text import decode, read_bytes

_MOST_ROWS = 1_000_000
_ASIDE = re.compile(r"""[%#].*|\.\.\..*\n?|'(?<![\w\])}.']')[^'\n]*'|"[^"\n]*\"""")
_ASSIGNMENT = re.compile(r"(\w+)(?:\.(\w+))?\s*([({.][^=]*|[-+*/]\s*)?=(?!=)(.*)", re.DOTALL)
_OPENS = ("if", "for", "parfor", "while", "switch", "try")
_CLOSES = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch")


class Matrices:
    """By name: the fields of a struct, or else plain variables. The last assignment counts."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.struct = "mpc"
        self._count = 0
        self._rows: dict[str, list[str] | None] = {}  # None for what code computes
        text = decode(read_bytes(path), path, expected=())  # only its figures matter
        self._read(_statements(_without_comments(text)))
        self.has_struct = any(name.startswith(f"{self.struct}.") for name in self._rows)

    def label(self, name: str) -> str:
        return f"{self.struct}.{name}" if self.has_struct else name

    def count(self, name: str) -> int:
        """Its rows: 0 if it is missing or computed."""
        return len(self._rows.get(self.label(name)) or ())

    def has(self, name: str) -> bool:
        """Whether it is given rows, or computed."""
        return self._rows.get(self.label(name), []) != []

    def numbers(self, name: str, columns: int) -> list[list[float]]:
        """At least one row, each with so many columns or more."""
        label = self.label(name)
        if (texts := self._rows.get(label, [])) is None:
            raise InputError(f"{self.path}: changes {label} by code; save it with savecase first")
        try:
            rows = [list(map(float, text.replace(",", " ").split())) for text in texts]
        except ValueError:
            raise InputError(f"{self.path}: {label} holds something other than numbers") from None
        if not rows or min(map(len, rows)) < columns:
            raise InputError(f"{self.path}: {label} is missing, or has too few columns")
        return rows

    def _read(self, statements: Iterator[str]) -> None:
        depth = 0
        has_begun = False
        for statement in statements:
            word = re.split(r"\W", statement, maxsplit=1)[0]
            if (word == "function" and has_begun) or (word == "return" and not depth):
                return
            has_begun = True
            if word == "function":
                result = re.match(r"function\W+(\w+)\W*=", statement)
                self.struct = result[1] if result else self.struct
            elif word in (*_OPENS, *_CLOSES):
                depth = max(depth + (1 if word in _OPENS else -1), 0)
            elif results := re.match(r"\[([^][=]*)\]\s*=", statement):
                for name in re.findall(r"[\w.]+", results[1]):
                    self._assign(name, None)
            elif assignment := _ASSIGNMENT.match(statement):
                name = f"{assignment[1]}.{assignment[2]}" if assignment[2] else assignment[1]
                self._assign(
                    name, None if depth or assignment[3] else self._value(assignment[4].strip())
                )

    def _assign(self, name: str, rows: list[str] | None) -> None:
        if name == self.struct:
            self._rows |= {field: None for field in self._rows if field.startswith(f"{name}.")}
        self._rows[name] = rows
        self._count += len(rows or ())
        if self._count > _MOST_ROWS:
            raise InputError(f"{self.path}: assigns over {_MOST_ROWS:,} rows")

    def _value(self, text: str) -> list[str] | None:
        """A number, or rows in brackets. A row may name a matrix, to stand for its rows."""
        if inside := re.fullmatch(r"\[([^][]*)\]|([-+'\w.]+)", text):
            rows: list[str] = []
            for row in re.split(r"[;\n]", inside[1] or inside[2] or ""):
                if (named := self._rows.get(row := row.strip(), [row.strip("'")])) is None:
                    return None
                rows += named if row else []
                if len(rows) > _MOST_ROWS:
                    break  # to be refused
            return rows
        return None


def _without_comments(text: str) -> str:
    """Text in quotes is emptied too, unless it is a number, since it may hold any sign."""
    lines = []
    depth = 0
    for line in text.split("\n"):
        mark = line.strip()
        depth += mark in ("%{", "#{")
        if not depth:
            lines.append(line)
        depth -= depth > 0 and mark in ("%}", "#}")

    def kept(aside: re.Match[str]) -> str:
        if aside[0][0] in "'\"":
            return f"'{aside[0][1:-1]}'" if aside[0][1:-1].isdigit() else "''"
        return " "

    return _ASIDE.sub(kept, "\n".join(lines))


def _statements(text: str) -> Iterator[str]:
    start = depth = 0
    for sign in re.finditer(r"\[[^][(){}]*\]|[][(){};,\n]", text + "\n"):
        if len(sign[0]) == 1:
            depth = max(depth + (sign[0] in "[({") - (sign[0] in "])}"), 0)
            if not depth and sign[0] in ";,\n":
                if statement := text[start : sign.start()].strip():
                    yield statement
                start = sign.end()
    if statement := text[start:].strip():  # a bracket is left open
        yield statement
