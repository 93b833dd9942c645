"""The flags that settle what a file leaves open. A command gets them as one `Hints`."""

import functools
import inspect
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any

import typer

from scheduler.domain.errors import InputError
from scheduler.domain.measures import Stamp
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
        list[str] | None,
        typer.Option(metavar="NAME", help="The values' column, or its number. Repeatable."),
    ],
    "name": Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="Whose the values are; adds up the columns."),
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
        str | None,
        typer.Option(
            "--unit",
            metavar="UNIT",
            help="Of the values: kW, MW, GW, kWh, MWh, GWh or 10MW; for prices, such as ct/kWh.",
        ),
    ],
    "decimal": Annotated[
        Mark | None, typer.Option(help="The decimal mark, where 1.234 is in doubt.")
    ],
    "encoding": Annotated[
        str | None, typer.Option(metavar="NAME", help="A code page, such as cp1251.")
    ],
    "sheet": Annotated[str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook.")],
    "member": Annotated[str | None, typer.Option(metavar="NAME", help="Which file of a zip.")],
    "where": Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Read only the rows with this. Repeatable."),
    ],
    "map": Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADING=KEY", help="What a column holds, or whose it is. Repeatable."
        ),
    ],
    "ignore": Annotated[
        list[str] | None, typer.Option(metavar="HEADING", help="Pass a column over. Repeatable.")
    ],
}
OF_TABLES = ("decimal", "encoding", "sheet", "member", "where", "map", "ignore")
OF_NAMED_SERIES = tuple(_FLAGS)
OF_SERIES = tuple(name for name in _FLAGS if name not in ("name", "map", "ignore"))


def takes_hints(names: tuple[str, ...]) -> Callable[[_Command], _Command]:
    """Show Typer the named flags in place of a command's keyword-only `hints`."""

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def with_flags(**values: Any) -> None:
            hints = _hints({name: values.pop(name) for name in names})
            command(**values, hints=hints)

        parameters = []
        for parameter in inspect.signature(command).parameters.values():
            flags = [parameter.replace(name=n, annotation=_FLAGS[n], default=None) for n in names]
            parameters += flags if parameter.name == "hints" else [parameter]
        vars(with_flags)["__signature__"] = inspect.Signature(parameters)
        with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_flags

    return decorate


def _hints(flags: dict[str, Any]) -> Hints:
    for flag, key in (("column", "columns"), ("time_column", "time_columns"), ("ignore", "ignore")):
        flags[key] = tuple(flags.pop(flag, None) or ())
    for flag in ("where", "map"):
        flags[flag] = tuple(_pair(flag, text) for text in flags.get(flag) or ())
    flags["decimal"] = {Mark.POINT: ".", Mark.COMMA: ","}.get(flags["decimal"])
    return Hints(**flags)


def _pair(flag: str, text: str) -> tuple[str, str]:
    heading, sign, value = text.partition("=")
    if not (sign and heading.strip()):
        raise InputError(f"--{flag}: {text!r} must be a column's heading, then = and a value")
    return heading.strip(), value.strip()
