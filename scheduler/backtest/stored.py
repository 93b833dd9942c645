"""Putting schedules that leave different amounts in the stores on one footing."""

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.verdict import Verdict


def costs_of_drawing(problem: Problem, verdict: Verdict, price: float) -> Floats:
    """(T,): how much less the stores could give than at the start, at a price a MWh."""
    if (storage := problem.storage) is None:
        return np.zeros(len(problem.demand_mw))
    yielded = np.array([store.discharge_efficiency for store in storage.stores])
    costs: Floats = price * (storage.initial_mwh - verdict.stored_mwh) @ yielded
    return costs
