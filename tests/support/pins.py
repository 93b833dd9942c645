"""Pins for test cases."""

import math
from dataclasses import replace

import numpy as np

from tests.support.fleets import problem_of

FREE = math.nan


def pinned(case, **pins_mw):
    """The case's problem, with a series of pins for some of its members."""
    problem = problem_of(case)
    count = len(problem.demand_mw)
    columns = [np.full(count, pins_mw.get(name, FREE), float) for name in problem.member_names]
    return replace(problem, pinned_mw=np.column_stack(columns))


def random_pins(case, seed):
    """One or two spans of one value each, for about half of the members."""
    rng, count, found = np.random.default_rng([seed, 15]), len(case["demand_mw"]), {}
    members = [*case["units"], *case.get("storage", []), *case.get("ties", [])]
    for k in rng.permutation(len(members))[: (len(members) + 1) // 2]:
        own = members[k]
        low = own.get("min_mw", -own.get("max_charge_mw", own.get("max_export_mw", 0)))
        high = own.get("max_mw", own.get("max_discharge_mw", own.get("max_import_mw")))
        found[own["name"]] = series = [FREE] * count
        for first in rng.integers(count, size=rng.integers(1, 3)):
            choices = [low, high, rng.uniform(low, high), 0 if own.get("switchable") else high]
            end = rng.integers(first, count) + 1
            series[first:end] = [rng.choice(choices).item()] * (end - first)
    return found
