"""The nearest that a store could have been to each of its pins."""

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem


def best_of_store_mw(problem: Problem, s: int, pinned_mw: Floats, mw: Floats) -> Floats:
    """(T,). Between pins it could have been filled or emptied as fast as it can be."""
    assert problem.storage
    storage = problem.storage
    hours = storage.hours(problem.interval_hours)[:, s]
    best_mw = pinned_mw.copy()
    store = storage.stores[s]
    levels = np.full(2, storage.initial_mwh[s])  # emptiest and fullest
    out_hours, in_hours = hours / store.discharge_efficiency, hours * store.charge_efficiency
    kept = (1 - store.leak_per_h) ** hours
    least_mwh = np.full(len(mw), store.min_mwh)
    refill_mwh = storage.max_charge_mw[:, s] * in_hours + storage.inflow_mw[:, s] * hours
    for t in range(len(mw) - 1, 0, -1):  # what it cannot make up of its leak, it must keep
        least_mwh[t - 1] = max(store.min_mwh, (least_mwh[t] - refill_mwh[t]) / kept[t])
    for t, pin_mw in enumerate(pinned_mw):
        ends_mw = np.array([storage.max_discharge_mw[t, s], -storage.max_charge_mw[t, s]])
        floor_mwh = min(least_mwh[t], levels[1])
        inflow_mwh = storage.inflow_mw[t, s] * hours[t]
        levels = levels * kept[t]
        spare_mwh = levels[1] + inflow_mwh - floor_mwh
        most_mw = min(spare_mwh / (out_hours if spare_mwh > 0 else in_hours)[t], ends_mw[0])
        least_mw = max(min(levels[0] - store.max_mwh, 0.0) / in_hours[t], ends_mw[1])
        best_mw[t] = np.maximum(np.minimum(pin_mw, most_mw), least_mw)
        lowest_mwh = min(store.min_mwh, levels[0] + inflow_mwh)
        if not np.isnan(pin_mw) or (t == 0 and not np.isnan(storage.first_mw[s])):
            ends_mw[:] = mw[t]
            lowest_mwh = floor_mwh
        used_mwh = ends_mw * np.where(ends_mw > 0, out_hours[t], in_hours[t])
        levels = np.minimum(levels - used_mwh, np.maximum(levels, store.max_mwh))
        levels = np.minimum(levels + inflow_mwh, np.maximum(levels, store.max_mwh))
        levels[0] = min(max(levels[0], lowest_mwh), levels[1])
    return best_mw
