"""The `backtest` command."""

import json
from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli import file_flags, solver_flags
from scheduler.cli.common import (
    CaseName,
    Config,
    End,
    Plot,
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

# Unless told otherwise, each solve is kept short and free of the clock, so that a year is quick
# and can be repeated exactly.
_ROUNDS, _ITERATIONS = 1, 50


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
    starts: Starts = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    *,
    hints: Hints,
    config: Config = None,
) -> None:
    """Roll over past demand, and compare the cost with a convex tool's."""
    from scheduler.backtest import report, running
    from scheduler.backtest.rolling import Trial
    from scheduler.cli.display.backtest import print_backtest
    from scheduler.files.cases import read_fleet
    from scheduler.files.demand import read_demand
    from scheduler.monitoring.drawing import check_chart_path
    from scheduler.settings import Settings

    if not 0 <= forecast_error <= 1:
        raise InputError("--forecast-error: must be a ratio from 0 to 1, such as 0.03 for 3%")
    check_chart_path(plot)
    given, (since, until) = settings_of(config), time_range(start, end)
    solver = given.solver.with_flags(
        seed=seed, time_limit_seconds=time_limit, max_rounds=max_rounds
    )
    each = []
    for name in dict.fromkeys(method or [solver.method]):
        own = solver.with_flags(method=name)
        if time_limit is None and own.max_rounds is None:
            iterations = None if name == Method.AUTO else own.iterations or _ITERATIONS
            own = own.with_flags(max_rounds=_ROUNDS, iterations=iterations)
        each.append(own.options)
    # Only these sections, since a worker has no use for a database's password.
    forecast = {"max_hole_hours": given.forecast.max_hole_hours}
    settings = Settings.model_validate(
        {"schedule": given.schedule, "solver": solver, "forecast": forecast}
    )
    fleet = read_fleet(case, Hints(), note, starts=starts)
    demand_mw = read_demand(demand, settings.schedule.interval, hints, note)
    demand_mw = {
        t: mw for t, mw in demand_mw.items() if (since or t) <= t and not (until and t >= until)
    }
    if not demand_mw:
        raise InputError(f"{demand}: has no demand between --from and --to")
    trials = [Trial(fleet, settings, options, forecast_error) for options in (None, *each)]
    if dask is None:
        load_kernels(Options(with_starts=fleet.has_switchable_units), *each)
    with running.executor_for(dask, len(trials)) as executor, progress_bar("Backtest") as advance:
        found = running.run_trials(trials, demand_mw, executor, advance)
    scores = [report.Score.of(trial, cycles) for trial, cycles in zip(trials, found, strict=True)]
    summaries = [score.summary(scores[0]) for score in scores]
    if as_json:
        print(json.dumps({"intervals": len(found[0]), "methods": summaries}))
    else:
        print_backtest(len(found[0]), summaries)
    if plot:
        report.save_chart(scores, plot)
