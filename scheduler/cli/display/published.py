"""What `run --once` and `redispatch` print."""

from scheduler.cli.display.text import describe, print_some
from scheduler.cycles.dispatcher import Published
from scheduler.domain.calendar.times import iso


def print_published(published: Published) -> None:
    job = published.job
    solution = published.decision.solution
    if job.commits:
        cost = solution.verdict.interval_cost[: job.commits].sum()
        what = f"Committed {iso(job.start)} at a cost of {cost:,.2f}"
    else:
        span = f"the day {job.day}" if job.day else f"the advice from {iso(job.start)}"
        what = f"Planned {span} at a cost of {solution.cost:,.2f}"
    print(f"{what} ({job.kind} run {published.run_id}, {published.decision.status}).")
    print_some(describe(solution.verdict.violations))
