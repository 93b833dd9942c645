"""Putting schedules that leave different amounts in the stores on one footing."""

import numpy as np

from solvers.problem.dispatch import Problem
from solvers.problem.verdict import Verdict


def cost_of_drawing(problem: Problem, verdict: Verdict, price: float) -> float:
    """What the stores could give less at the end than at the start, at a price a MWh."""
    if (storage := problem.storage) is None:
        return 0.0
    yielded = np.array([store.discharge_efficiency for store in storage.stores])
    return price * float((storage.initial_mwh - verdict.stored_mwh[-1]) @ yielded)
