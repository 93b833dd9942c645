"""Solves that come out the same on any machine."""

import functools

from solvers import warm_up
from solvers.problem.options import Learner, Method, Options

AMPLE_SECONDS = 600
ENDLESS_ROUNDS = 10**6  # for a search that is to go on until something ends it

# Options whose search ends by its rounds, its iterations or its gap, and never by the clock.
# Given neither rounds nor iterations, clpso and sea would fill the time.
unhurried = functools.partial(Options, time_limit_seconds=AMPLE_SECONDS)


def load_kernels():
    warm_up(*(Options(method, learner=Learner.TRACES, with_starts=True) for method in Method))
