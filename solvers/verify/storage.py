"""Verifying stores: the energy that their setpoints leave in them."""

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.constraints import Quantity
from solvers.problem.dispatch import Problem
from solvers.problem.priority import Kind
from solvers.problem.storage import Storage
from solvers.problem.verdict import TOLERANCE_MW, Part
from solvers.verify.members import Judged


def judge_storage(storage: Storage, problem: Problem, mw: Floats) -> Judged:
    each = storage.each
    level_mwh = _levels_mwh(storage, mw, storage.hours(problem.interval_hours))
    least_mwh = each("min_mwh")
    below_final_mwh = np.zeros_like(mw)
    below_final_mwh[-1] = storage.final_mwh - np.maximum(level_mwh[-1], least_mwh)
    of_energy = {
        Kind.STORE_LOW: least_mwh - level_mwh,
        Kind.STORE_HIGH: level_mwh - each("max_mwh"),
        Kind.FINAL_LEVEL: below_final_mwh,
    }
    slack_mwh = TOLERANCE_MW * len(mw) * problem.interval_hours  # each setpoint's, added up
    room_mw = np.minimum(storage.max_discharge_mw - mw, each("max_reserve_mw"))
    lasting_mw = (level_mwh - least_mwh) * each("discharge_efficiency") / each("reserve_hours")
    return Judged(
        hourly_cost={Part.UPKEEP: mw.clip(min=0.0) @ each("cost_per_mwh")},
        excess={
            Kind.ABOVE_MAX: mw - storage.max_discharge_mw,
            Kind.BELOW_MIN: -storage.max_charge_mw - mw,
            **{kind: np.where(mwh > slack_mwh, mwh, 0.0) for kind, mwh in of_energy.items()},
        },
        quantities={
            Quantity.RESERVE: np.minimum(room_mw, lasting_mw).clip(min=0.0),
            Quantity.STORED: level_mwh,
        },
    )


def _levels_mwh(storage: Storage, mw: Floats, hours: Floats) -> Floats:
    """Only inflow may spill, so a store that is too full stays so until it discharges."""
    each = storage.each
    drawn_mw = np.where(mw > 0, mw / each("discharge_efficiency"), mw * each("charge_efficiency"))
    kept = (1 - each("leak_per_h")) ** hours
    full_mwh = each("max_mwh")
    level_mwh = np.empty_like(mw)
    level = storage.initial_mwh
    for t, inflow_mw in enumerate(storage.inflow_mw):
        level = level * kept[t] - hours[t] * drawn_mw[t]
        level_mwh[t] = level = np.minimum(level + hours[t] * inflow_mw, np.maximum(full_mwh, level))
    return level_mwh
