"""Commands on case files, which need no database."""

import json
from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli.common import DEGRADED_EXIT_STATUS, CaseName, Config, load_kernels
from solvers.options import Method


def solve(
    case: CaseName,
    method: Annotated[Method | None, typer.Option(help="How to search.  [default: auto]")] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Not counting start-up.  [default: 10]"),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="[default: 0]")] = None,
    refine: Annotated[
        bool | None, typer.Option(help="Refine the schedule.  [default: only for auto]")
    ] = None,
    max_rounds: Annotated[
        int | None, typer.Option(metavar="N", help="Stop refining after N rounds.")
    ] = None,
    gap_target: Annotated[
        float | None,
        typer.Option(metavar="RATIO", help="Stop once proven this near optimal.  [default: 1e-6]"),
    ] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="[default: 2]")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    config: Config = None,
) -> None:
    """Find the cheapest schedule for a case."""
    from scheduler.files.cases import read_case
    from scheduler.files.results import result_document
    from scheduler.settings import load_settings

    settings = load_settings(config).solver.with_flags(
        method=method,
        time_limit_seconds=time_limit,
        seed=seed,
        refine=refine,
        max_rounds=max_rounds,
        gap_target=gap_target,
        threads=threads,
    )
    problem = read_case(case).problem()
    load_kernels()
    from solvers import pipeline

    solution = pipeline.solve(problem, settings.options)
    if as_json:
        print(json.dumps(result_document(problem, solution), allow_nan=False))
    else:
        from scheduler.cli.display import print_solution

        print_solution(problem, solution)
    if solution.verdict.violations:
        raise typer.Exit(DEGRADED_EXIT_STATUS)


def verify(
    case: CaseName,
    result: Annotated[
        Path, typer.Argument(help="JSON with setpoints_mw, as `solve --json` prints it.")
    ],
) -> None:
    """Judge anyone's schedule. Exits with 1 if it breaks a limit or misstates its cost."""
    from scheduler.cli.display import describe, print_some
    from scheduler.files.cases import read_case
    from scheduler.files.results import read_claim
    from solvers.verify import verify as judge

    problem = read_case(case).problem()
    path = Path("/dev/stdin") if str(result) == "-" else result
    claim = read_claim(path)
    verdict = judge(problem, claim.schedule(problem, path))
    faults = claim.untruths(verdict.cost) + describe(verdict.violations)
    print(f"{'invalid' if faults else 'valid'}: cost {verdict.cost:,.4f}, {len(faults)} faults")
    print_some(faults)
    if faults:
        raise typer.Exit(1)
