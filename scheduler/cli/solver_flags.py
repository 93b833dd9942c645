"""The flags that override the [solver] settings."""

from typing import Annotated

import typer

from solvers.problem import options

Method = Annotated[options.Method | None, typer.Option(help="How to search.  [default: auto]")]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", help="Not counting start-up. clpso and sea use it all.  [default: 10]"
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="[default: 0]")]
Refine = Annotated[bool | None, typer.Option(help="Refine the schedule.  [default: only for auto]")]
MaxRounds = Annotated[
    int | None, typer.Option(metavar="N", help="Stop after N rounds of refinement, or N passes.")
]
GapTarget = Annotated[
    float | None,
    typer.Option(metavar="RATIO", help="Stop once proven this near optimal.  [default: 1e-6]"),
]
Threads = Annotated[int | None, typer.Option(metavar="N", help="[default: 2]")]
Strategy = Annotated[
    options.Strategy | None, typer.Option(help="How a population spans the horizon.  [default: d3]")
]
Variant = Annotated[int | None, typer.Option(metavar="1|2|3", help="Which SEA.  [default: 3]")]
Population = Annotated[int | None, typer.Option(metavar="N", help="[default: 40]")]
Iterations = Annotated[
    int | None, typer.Option(metavar="N", help="For each interval.  [default: by problem size]")
]
Learner = Annotated[
    options.Learner | None, typer.Option(help="How the Q-table is made.  [default: exact]")
]
Step = Annotated[
    float | None, typer.Option(metavar="MW", help="The Q-table's step.  [default: by fleet size]")
]
Episodes = Annotated[
    int | None, typer.Option(metavar="N", help="Of training.  [default: by table size]")
]
Noise = Annotated[
    float | None,
    typer.Option(metavar="RATIO", help="Learn from costs observed with this relative error."),
]
MemoryLimit = Annotated[
    float | None, typer.Option(metavar="MB", help="For the Q-table.  [default: 256]")
]
