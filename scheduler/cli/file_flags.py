"""The flags that settle what a file leaves open."""

from enum import StrEnum
from typing import Annotated

import typer

from scheduler.series import hints


class Mark(StrEnum):
    POINT = "point"
    COMMA = "comma"


def mark_of(choice: Mark | None) -> str | None:
    return choice and ("." if choice == Mark.POINT else ",")


Timezone = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="Of times that give none: Europe/Amsterdam, UTC or +10:00."),
]
Stamp = Annotated[hints.Stamp | None, typer.Option(help="Which end of its interval a time marks.")]
Column = Annotated[
    str | None, typer.Option(metavar="NAME", help="The demand's column, or its number.")
]
TimeColumn = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="The time's column. Repeat it for a date beside an hour."),
]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2026.")
]
Unit = Annotated[
    hints.Measure | None,
    typer.Option(case_sensitive=False, metavar="kW|MW|GW|kWh|MWh|GWh|10MW", help="Of the demand."),
]
Decimal = Annotated[Mark | None, typer.Option(help="The decimal mark, where 1.234 is in doubt.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="A code page, such as cp1251.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook.")]
