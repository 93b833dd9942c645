"""The flags that settle what a file leaves open. A command gets them as one `Hints`."""

import functools
import inspect
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any

import typer

from scheduler.domain.measures import Measure, Stamp
from scheduler.files.hints import Hints

_Command = Callable[..., None]


class Mark(StrEnum):
    POINT = "point"
    COMMA = "comma"


_FLAGS: dict[str, Any] = {
    "timezone": Annotated[
        str | None,
        typer.Option(
            metavar="ZONE", help="Of times that give none: Europe/Amsterdam, UTC or +10:00."
        ),
    ],
    "stamp": Annotated[Stamp | None, typer.Option(help="Which end of its interval a time marks.")],
    "column": Annotated[
        str | None, typer.Option(metavar="NAME", help="The demand's column, or its number.")
    ],
    "time_column": Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="The time's column. Repeat it for a date beside an hour."
        ),
    ],
    "day_first": Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2026.")
    ],
    "unit": Annotated[
        Measure | None,
        typer.Option(
            case_sensitive=False, metavar="kW|MW|GW|kWh|MWh|GWh|10MW", help="Of the demand."
        ),
    ],
    "decimal": Annotated[
        Mark | None, typer.Option(help="The decimal mark, where 1.234 is in doubt.")
    ],
    "encoding": Annotated[
        str | None, typer.Option(metavar="NAME", help="A code page, such as cp1251.")
    ],
    "sheet": Annotated[str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook.")],
}
OF_TABLES = ("decimal", "encoding", "sheet")
OF_DATED_TABLES = ("timezone", "day_first", *OF_TABLES)
OF_SERIES = tuple(_FLAGS)


def takes_hints(names: tuple[str, ...]) -> Callable[[_Command], _Command]:
    """Show Typer the named flags in place of a command's keyword-only `hints`."""

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def with_flags(**values: Any) -> None:
            hints = _hints({name: values.pop(name) for name in names})
            command(**values, hints=hints)

        parameters = []
        for own in inspect.signature(command).parameters.values():
            flags = [own.replace(name=n, annotation=_FLAGS[n], default=None) for n in names]
            parameters += flags if own.name == "hints" else [own]
        vars(with_flags)["__signature__"] = inspect.Signature(parameters)
        with_flags.__annotations__ = {own.name: own.annotation for own in parameters}
        return with_flags

    return decorate


def _hints(flags: dict[str, Any]) -> Hints:
    time_columns = tuple(flags.pop("time_column", None) or ())
    decimal = {Mark.POINT: ".", Mark.COMMA: ",", None: None}[flags.pop("decimal")]
    return Hints(**flags, time_columns=time_columns, decimal=decimal)
