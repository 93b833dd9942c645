"""How many passes a population method makes, and how long each is."""

import itertools

from solvers.dispatch.population.strategies import Outcome, Search, iterations_for
from solvers.kernels.incumbent import Incumbent
from solvers.problem.solution import Stop

_EVALUATIONS_ALONE, _EVALUATIONS_BEFORE_REFINING = 3e6, 2e5
_GROWTH = 2.0  # of each pass over the one before, while there is time to fill
_LONGEST_PASS = 0.25  # of the time limit


def opening_pass(search: Search, incumbent: Incumbent, start: Outcome) -> Outcome:
    """The one pass that `auto` makes, building on the best schedule so far."""
    refines = search.options.refines
    evaluations = _EVALUATIONS_BEFORE_REFINING if refines else _EVALUATIONS_ALONE
    iterations = iterations_for(search.packed, search.options, evaluations)
    outcome = search.run_pass(start, iterations, builds_on_it=True)
    incumbent.offer(outcome.schedule)
    return outcome


def run_alone(
    search: Search, incumbent: Incumbent, start: Outcome, *, is_warm: bool
) -> tuple[Outcome, Stop]:
    """The method's own result replaces the first schedule's, even if it is dearer.

    It makes one pass, or `max_rounds` passes, or as many as fill a time limit that was given.
    """
    options = search.options
    deadline = search.deadline
    iterations = iterations_for(search.packed, options, _EVALUATIONS_ALONE)
    fills_time = options.time_limit_seconds is not None and not options.iterations
    if options.refines:
        passes = 1
    elif options.max_rounds or not fills_time:
        passes = options.max_rounds or 1
    else:
        passes = None
        iterations = max(iterations // 16, 1)  # a first pass must end within any limit
    outcome = start
    for done in itertools.count(1):
        began = deadline.elapsed_seconds
        outcome = search.run_pass(outcome, iterations, builds_on_it=is_warm or done > 1)
        if done == 1:
            incumbent.replace(outcome.schedule)
        else:
            incumbent.offer(outcome.schedule)
        if deadline.passed or done == passes:
            break
        if passes is None:
            room = min(deadline.remaining_seconds, _LONGEST_PASS * options.seconds)
            growth = min(_GROWTH, room / (deadline.elapsed_seconds - began))
            iterations = max(int(iterations * growth), 1)
    if deadline.passed:
        return outcome, Stop.TIME_LIMIT
    return outcome, Stop.MAX_ROUNDS if options.max_rounds else Stop.FINISHED
