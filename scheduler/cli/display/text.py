"""Tables, lists and violations."""

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from scheduler.reports.wording import PART_NAMES, amount, measure_of
from solvers.problem.verdict import Violation

_MOST_LINES = 20


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], words: Collection[int] = ()
) -> None:
    """Cells are never cut short, and never read as markup. `words` are more columns of text."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, title in enumerate(header):
        table.add_column(
            title, justify="right" if number and number not in words else "left", no_wrap=True
        )
    for row in rows:
        table.add_row(*row)
    Console(file=sys.stdout, width=10_000, markup=False, emoji=False, highlight=False).print(table)


def print_columns(columns: Sequence[tuple[str, Sequence[str]]]) -> None:
    """Each is a title and its cells. Titles may repeat, since users name some."""
    titles, cells = zip(*columns, strict=True)
    print_table(titles, zip(*cells, strict=True))


def printable(text: str) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return "".join(sign if sign.isprintable() else " " for sign in text)


def print_some(lines: Sequence[str]) -> None:
    for line in lines[:_MOST_LINES]:
        print(f"  {line}")
    if len(lines) > _MOST_LINES:
        print(f"  and {len(lines) - _MOST_LINES} more")


def print_lists(lists: Mapping[str, Sequence[str]]) -> None:
    """Each under its title, unless it is empty."""
    for title, lines in lists.items():
        if lines:
            print(f"\n{title}:")
            print_some(lines)


def in_parts(cost_parts: Mapping[str, float], decimals: int = 2) -> str:
    named = {PART_NAMES.get(part, part): cost for part, cost in cost_parts.items() if cost}
    return ", ".join(f"{name} {amount(cost, decimals)}" for name, cost in named.items()) or "none"


def describe(violations: Iterable[Violation]) -> list[str]:
    return [
        f"interval {v.interval}: {f'{v.unit} ' if v.unit else ''}{v.kind} "
        f"of {v.amount_mw:.7g} {measure_of(v.kind)}"
        for v in violations
    ]
