"""The cheapest schedule of a tiny case among those on a grid, found by trying them all."""

import itertools

import numpy as np

from solvers.verify.units import fuel_cost, loss_mw
from tests.support.fleets import problem_of


def _balanced_rows(problem, t, points):
    """Every unit but one on its grid, for each choice of the one."""
    grids = [np.linspace(u.min_mw, u.max_mw, points) for u in problem.units]
    found = []
    for free in range(len(grids)):
        rows = np.array(list(itertools.product(*grids[:free], [0.0], *grids[free + 1 :])))
        for _ in range(30 if problem.losses else 1):
            short_mw = problem.demand_mw[t] + loss_mw(problem.losses, rows) - rows.sum(axis=1)
            rows[:, free] = (rows[:, free] + short_mw).clip(-1e3, 1e3)
        short_mw = problem.demand_mw[t] + loss_mw(problem.losses, rows) - rows.sum(axis=1)
        found.append(rows[np.abs(short_mw) < 1e-9])
    rows = np.vstack(found)
    keep = ((rows >= problem.min_mw[t]) & (rows <= problem.max_mw[t])).all(axis=1)
    for i, unit in enumerate(problem.units):
        for low, high in unit.prohibited_mw:
            keep &= (rows[:, i] <= low) | (rows[:, i] >= high)
    caps = [0 if unit.prohibited_mw else unit.max_reserve_mw for unit in problem.units]
    held_mw = np.minimum(problem.max_mw[t] - rows, caps).sum(axis=1)
    return rows[keep & (held_mw >= problem.reserve_mw[t])]


def cheapest_on_a_grid(case, points=15):
    problem = problem_of(case)
    up = np.array([u.ramp_up_mw_per_h for u in problem.units]) * problem.interval_hours
    down = np.array([u.ramp_down_mw_per_h for u in problem.units]) * problem.interval_hours
    before, spent = problem.initial_mw[None], np.zeros(1)
    for t in range(len(problem.demand_mw)):
        rows = _balanced_rows(problem, t, points)
        rise = np.nan_to_num(rows[:, None] - before[None])
        allowed = ((rise <= up) & (-rise <= down)).all(axis=2)
        cost = sum(fuel_cost(u, {}, rows[:, i]) for i, u in enumerate(problem.units))
        before, spent = rows, cost + np.where(allowed, spent, np.inf).min(axis=1, initial=np.inf)
    return spent.min(initial=np.inf) * problem.interval_hours
