"""Commands that ask why, and what if. They write nothing, and need no lease."""

import math
from contextlib import closing
from dataclasses import replace
from typing import Annotated

import typer

from scheduler.cli.common import (
    Config,
    Json,
    Now,
    load_kernels,
    moment_of,
    opened,
    present,
    print_json,
)
from scheduler.domain.errors import InputError

_MOST_PERCENT = 1000


def explain(
    unit: Annotated[str, typer.Argument(metavar="UNIT", help="A unit, store or tie.")],
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="now, +2h, 16:00 or ISO 8601.  [default: now, or the next commitment]",
        ),
    ] = None,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Say why a unit is where it is."""
    from scheduler.cli.display.text import printable
    from scheduler.reports import explain as explaining

    moment = present(now)
    with opened(config, in_bulk=False) as (settings, database), database.reading() as connection:
        asked = None if at is None else moment_of(at, "--at", moment, settings.fleet.zone)
        explanation = explaining.explain(connection, settings, unit, moment, asked)
    if as_json:
        print_json(explanation)
    else:
        print(*map(printable, explanation.sentences), sep="\n")


def what_if(
    outage: Annotated[
        list[str] | None,
        typer.Option(metavar="UNIT", help="Take a unit, store, tie or line out. Repeatable."),
    ] = None,
    demand_change: Annotated[
        str | None, typer.Option(metavar="PERCENT", help="Such as 10 or -5%.")
    ] = None,
    price: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Set a price. Repeatable.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="[default: the start of the next interval]"),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="[default: no end]")
    ] = None,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Plan with and without a change, and publish nothing."""
    from scheduler.cli.display.comparison import print_comparison
    from scheduler.cycles.reading.forecasts import ForecastSource
    from scheduler.cycles.what_if import answer, pose
    from scheduler.domain.calendar.times import EPOCH, FOREVER
    from scheduler.domain.records.inputs import Span
    from scheduler.planning.scenario import Change
    from scheduler.reports.comparison import compare
    from scheduler.reports.wording import Clockface

    moment = present(now)
    percent = _percent(demand_change)
    prices = _prices(price or [])
    with (
        opened(config) as (settings, database),
        closing(ForecastSource(settings)) as source,
        database.reading() as connection,
    ):
        zone = settings.fleet.zone
        span = Span(
            EPOCH if start is None else moment_of(start, "--from", moment, zone),
            FOREVER if end is None else moment_of(end, "--to", moment, zone),
        )
        if span.end <= span.start:
            raise InputError("--to must be later than --from")
        change = Change(span, list(dict.fromkeys(outage or [])), percent, prices)
        question = pose(connection, settings, source, moment, change)
    options = settings.solver.options
    load_kernels(replace(options, with_starts=question.before.problem.statuses is not None))
    comparison = compare(question, *answer(question, options), Clockface(moment, zone))
    if as_json:
        print_json(comparison)
    else:
        print_comparison(comparison, question.change, zone)


def _number(text: str) -> float:
    try:
        return float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan


def _percent(text: str | None) -> float:
    percent = 0.0 if text is None else _number(text.strip().removesuffix("%"))
    if not -100 <= percent <= _MOST_PERCENT:
        raise InputError(
            f"--demand-change: {text!r} is not a percentage from -100 to {_MOST_PERCENT}, "
            "such as 10 or -2.5%"
        )
    return percent


def _prices(texts: list[str]) -> dict[str, float]:
    from scheduler.domain.records.series import USABLE_PRICE

    prices: dict[str, float] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not USABLE_PRICE.holds(price := _number(value)):
            raise InputError(f"--price: {text!r} is not a name and a number, such as gas=42.5")
        if prices.setdefault(name, price) != price:
            raise InputError(f"--price: {name!r} is given twice")
    return prices
