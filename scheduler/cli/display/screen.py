"""Text that must fit one screen of a terminal."""

import sys
from collections.abc import Callable, Sequence

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from scheduler.cli.display.text import printable

COLUMNS = 80
LINES = 23  # and one for the prompt
Part = Callable[[int], Sequence[Text]]  # what it shows in at most so many lines


def share_out(parts: Sequence[Part], turns: Sequence[int], room: int) -> list[Text]:
    """Each part gets a line if it has any. `turns` names, round and round, who gets one more."""
    given = [1] * len(parts)
    shown = [part(1) for part in parts]
    for k in list(turns) * room:
        given[k] += 1
        longer = parts[k](given[k])
        if sum(map(len, shown)) - len(shown[k]) + len(longer) <= room:
            shown[k] = longer
        else:
            given[k] -= 1
    return [line for lines in shown for line in lines]


def clipped(text: str, width: int) -> str:
    text = printable(text)
    return text if cell_len(text) <= width else set_cell_size(text, width - 3).rstrip() + "..."


def padded(text: str, width: int) -> str:
    return set_cell_size(clipped(text, width), width)


def packed(items: Sequence[str], width: int, most_lines: int) -> list[str]:
    """As many as fit, side by side. Those that do not are counted."""
    rows: list[list[str]] = []
    for item in items:
        if rows and cell_len("; ".join([*rows[-1], item])) <= width:
            rows[-1].append(item)
        elif len(rows) < most_lines:
            rows.append([item])
        else:
            break
    lines = [clipped("; ".join(row), width) for row in rows]
    while left := len(items) - sum(map(len, rows)):
        last = "; ".join(rows[-1])
        more = f"; {left:,} more"
        if len(rows[-1]) == 1 or cell_len(last + more) <= width:
            return [*lines[:-1], clipped(last, width - len(more)) + more]
        rows[-1].pop()
    return lines


def print_lines(lines: Sequence[Text]) -> None:
    console = Console(file=sys.stdout, highlight=False)
    for line in lines:
        line.rstrip()
        console.print(line, soft_wrap=True)
