"""The `backtest` command."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.backtest.choice import Baseline, baseline_for
from scheduler.cli import file_flags, solver_flags
from scheduler.cli.common import (
    CaseName,
    Config,
    End,
    Network,
    Plot,
    ReserveMw,
    Start,
    Starts,
    load_kernels,
    note,
    progress_bar,
    settings_of,
    time_range,
)
from scheduler.domain.errors import InputError
from scheduler.files.hints import Hints
from solvers.problem.options import Method, Options

if TYPE_CHECKING:
    from scheduler.settings import SolverSettings

# Unless told otherwise, each solve is kept short and free of the clock, so that a year is quick
# and can be repeated exactly.
_ROUNDS = 1
_ITERATIONS = 50


@file_flags.takes_hints(file_flags.OF_SERIES)
def backtest(
    case: CaseName,
    demand: Annotated[Path, typer.Argument(help="Past demand, as `forecast import` reads it.")],
    method: Annotated[
        list[Method] | None, typer.Option(help="Repeat it to compare several.  [default: auto]")
    ] = None,
    forecast_error: Annotated[
        float, typer.Option(metavar="RATIO", help="The forecast's standard deviation a day ahead.")
    ] = 0.0,
    availability: Annotated[
        Path | None, typer.Option(metavar="FILE", help="As `availability import` reads it.")
    ] = None,
    prices: Annotated[
        Path | None, typer.Option(metavar="FILE", help="As `prices import` reads it.")
    ] = None,
    inflow: Annotated[
        Path | None, typer.Option(metavar="FILE", help="As `inflow import` reads it.")
    ] = None,
    reserve: Annotated[
        float, typer.Option(metavar="RATIO", help="Ask for this share of demand in reserve.")
    ] = 0.0,
    reserve_mw: ReserveMw = None,
    baseline: Annotated[
        Baseline | None, typer.Option(help="What to compare with.  [default: by the fleet]")
    ] = None,
    start: Start = None,
    end: End = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="For each solve, in place of --max-rounds."),
    ] = None,
    max_rounds: Annotated[
        int | None, typer.Option(metavar="N", help=f"For each solve.  [default: {_ROUNDS}]")
    ] = None,
    seed: solver_flags.Seed = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    plot: Plot = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write the period as a case, and the commitments."),
    ] = None,
    starts: Starts = False,
    network: Network = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    *,
    hints: Hints,
    config: Config = None,
) -> None:
    """Roll over past demand, and compare the cost with a convex tool's or a rule's."""
    from scheduler.backtest import running
    from scheduler.backtest.output import make_folder, write_output
    from scheduler.backtest.plant import ObedientPlant
    from scheduler.backtest.reading import PastFiles, read_past
    from scheduler.backtest.report import Report
    from scheduler.backtest.simulator import Trial, scratch_settings
    from scheduler.cli.display.backtest import print_backtest
    from scheduler.files.cases import read_fleet
    from scheduler.reports.charts.drawing import check_chart_path

    for flag, ratio in {"--forecast-error": forecast_error, "--reserve": reserve}.items():
        if not 0 <= ratio <= 1:
            raise InputError(f"{flag}: must be a ratio from 0 to 1, such as 0.03 for 3%")
    check_chart_path(plot)
    given = settings_of(config)
    period = time_range(start, end)
    interval = given.schedule.interval
    solver = given.solver.with_flags(
        seed=seed, time_limit_seconds=time_limit, max_rounds=max_rounds
    )
    compared = [
        _with_effort(solver.with_flags(method=name), is_timed=time_limit is not None)
        for name in dict.fromkeys(method or [solver.method])
    ]
    fleet = read_fleet(case, Hints(), note, starts=starts, network=network)
    baseline = baseline_for(fleet, baseline)
    files = PastFiles(demand, availability, prices, inflow)
    past = read_past(files, fleet, interval, period, hints, note)
    past = replace(past, reserve_mw=reserve_mw or 0.0, reserve_ratio=reserve)
    if output:
        make_folder(output)
    trials = [Trial(fleet, scratch_settings(given, tried), forecast_error) for tried in compared]
    if baseline == Baseline.CONVEX:
        settings = scratch_settings(given, solver.with_flags(method=Method.AUTO))
        trials.insert(0, Trial(fleet, settings, forecast_error, is_convex=True))
    if dask is None:
        options = [tried.options for tried in compared]
        load_kernels(Options(with_starts=fleet.has_switchable_units), *options)
    with running.executor_for(dask, len(trials)) as executor, progress_bar("Backtest") as advance:
        records = running.run_trials(
            trials, past, lambda: ObedientPlant(fleet, interval), executor, advance
        )
    if baseline == Baseline.RULE:
        note("Tuning the rule.")
    report = Report.of(records, past, baseline)
    intervals = len(records[0].cycles)
    if as_json:
        print(json.dumps({"intervals": intervals, "methods": report.summaries}))
    else:
        print_backtest(intervals, report.summaries)
    if output:
        write_output(output, fleet, report)
    if plot:
        report.save_chart(plot)


def _with_effort(solver: "SolverSettings", *, is_timed: bool) -> "SolverSettings":
    if is_timed or solver.max_rounds is not None:
        return solver
    iterations = None if solver.method == Method.AUTO else solver.iterations or _ITERATIONS
    return solver.with_flags(max_rounds=_ROUNDS, iterations=iterations)
