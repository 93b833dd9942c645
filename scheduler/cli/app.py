"""The `dispatchd` command."""

import codecs
import io
import sys
from typing import Annotated

import typer

from scheduler.cli import (
    asking,
    backtest,
    cases,
    data,
    demo,
    export,
    history,
    imports,
    operating,
    service,
    training,
    upkeep,
)
from scheduler.cycles.exiting import leaving_solves_behind
from scheduler.domain.errors import DispatchError, InputError
from solvers.problem.options import RefusedError

app = typer.Typer(
    help="Least-cost dispatch of power plants. Start with `dispatchd demo`.",
    epilog="Exit status: 0 done, 1 failed, 2 bad input or usage, 3 a degraded schedule.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
fleet = typer.Typer(help="Store or show the fleet.", no_args_is_help=True)
forecast = typer.Typer(help="Store demand forecasts.", no_args_is_help=True)
availability = typer.Typer(help="Store outages and other limits.", no_args_is_help=True)
prices = typer.Typer(help="Store prices of fuel, CO2 and power.", no_args_is_help=True)
inflow = typer.Typer(help="Store the inflow to reservoirs.", no_args_is_help=True)

app.command()(demo.demo)
app.command()(data.init)
app.command()(service.run)
app.command()(service.redispatch)
app.command()(service.status)
app.command()(history.history)
app.command()(operating.outage)
app.command(context_settings={"ignore_unknown_options": True})(operating.pin)  # for negative MW
app.command()(operating.release)
app.command()(operating.limits)
app.command()(operating.withdraw)
app.command()(asking.explain)
app.command()(asking.what_if)
app.command()(export.export)
app.command()(upkeep.check)
app.command()(upkeep.backup)
app.command()(cases.solve)
app.command()(cases.verify)
app.command()(training.train)
app.command()(backtest.backtest)
app.add_typer(fleet, name="fleet")
app.add_typer(forecast, name="forecast")
app.add_typer(availability, name="availability")
app.add_typer(prices, name="prices")
app.add_typer(inflow, name="inflow")
fleet.command("load")(data.load_fleet)
fleet.command("show")(data.show_fleet)
forecast.command("import")(imports.import_forecast)
availability.command("import")(imports.import_availability)
prices.command("import")(imports.import_prices)
inflow.command("import")(imports.import_inflow)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"dispatchd {version('dispatchd')}")
        raise typer.Exit


@app.callback()
def _root(
    _version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Holds the options that come before a command."""


def main() -> None:
    if isinstance(out := sys.stdout, io.TextIOWrapper):  # names need not fit the locale
        is_ascii = codecs.lookup(out.encoding).name == "ascii"
        out.reconfigure(encoding="utf-8" if is_ascii else None, errors="backslashreplace")
    try:
        app(prog_name="dispatchd")
    except (DispatchError, RefusedError) as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", InputError.exit_status))


def as_process() -> None:
    with leaving_solves_behind():
        main()
