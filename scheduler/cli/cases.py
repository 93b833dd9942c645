"""Commands on case files, which need no database."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli import solver_flags as flags
from scheduler.cli.common import (
    DEGRADED_EXIT_STATUS,
    CaseName,
    Config,
    Network,
    Plot,
    Starts,
    load_kernels,
    note,
    settings_of,
)
from scheduler.domain.errors import InputError


def solve(
    case: CaseName,
    method: flags.Method = None,
    time_limit: flags.TimeLimit = None,
    seed: flags.Seed = None,
    refine: flags.Refine = None,
    max_rounds: flags.MaxRounds = None,
    gap_target: flags.GapTarget = None,
    threads: flags.Threads = None,
    strategy: flags.Strategy = None,
    variant: flags.Variant = None,
    population: flags.Population = None,
    iterations: flags.Iterations = None,
    learner: flags.Learner = None,
    step: flags.Step = None,
    episodes: flags.Episodes = None,
    noise: flags.Noise = None,
    memory_limit: flags.MemoryLimit = None,
    starts: Starts = False,
    network: Network = False,
    plot: Plot = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    config: Config = None,
) -> None:
    """Find the cheapest schedule for a case."""
    from scheduler.files.cases import read_case
    from scheduler.files.results import notices, result_document
    from scheduler.reports.charts.drawing import check_chart_path

    solver = settings_of(config).solver.with_flags(
        method=method,
        time_limit_seconds=time_limit,
        seed=seed,
        refine=refine,
        max_rounds=max_rounds,
        gap_target=gap_target,
        threads=threads,
        strategy=strategy,
        variant=variant,
        population=population,
        iterations=iterations,
        learner=learner,
        step_mw=step,
        episodes=episodes,
        noise=noise,
        memory_limit_mb=memory_limit,
    )
    options = solver.options
    check_chart_path(plot)
    problem = read_case(case, note, starts=starts, network=network).problem()
    for notice in notices(problem):
        note(f"warning: {notice}")
    load_kernels(replace(options, with_starts=problem.statuses is not None))
    import solvers

    try:
        solution = solvers.solve(problem, options)
    except Exception:  # ramps never give way, so this is the one thing that a case cannot ask
        if solvers.reaches_final(problem):
            raise
        raise InputError(f"{case}: final_mw: a unit cannot get within a ramp step of it") from None
    if as_json:
        print(json.dumps(result_document(problem, solution), allow_nan=False))
    else:
        from scheduler.cli.display.solution import print_solution

        print_solution(problem, solution)
    if plot:
        from scheduler.reports.charts.chart import save_chart
        from scheduler.reports.charts.picture import Picture

        save_chart(Picture.of_solution(problem, solution), plot)
    if solution.verdict.violations:
        raise typer.Exit(DEGRADED_EXIT_STATUS)


def verify(
    case: CaseName,
    result: Annotated[
        Path, typer.Argument(help="JSON with setpoints_mw, as `solve --json` prints it.")
    ],
    starts: Starts = False,
    network: Network = False,
) -> None:
    """Verify anyone's schedule. Exits with 1 if it breaks a limit or misstates its cost."""
    from scheduler.cli.display.text import describe, print_some
    from scheduler.files.cases import read_case
    from scheduler.files.results import Claim
    from scheduler.files.text import read_json
    from solvers import verify_schedule

    problem = read_case(case, note, starts=starts, network=network).problem()
    path = Path("/dev/stdin") if str(result) == "-" else result
    claim = read_json(path, Claim)
    setpoints_mw = claim.schedule(problem, path)
    online = claim.statuses(problem, path)
    verdict = verify_schedule(problem, setpoints_mw, online, claim.unserved(problem, path))
    faults = claim.misstatements(verdict.cost) + describe(verdict.violations)
    print(f"{'invalid' if faults else 'valid'}: cost {verdict.cost:,.4f}, {len(faults)} faults")
    print_some(faults)
    if faults:
        raise typer.Exit(1)
