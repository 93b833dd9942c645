"""Verifying stores: the energy that their setpoints leave in them."""

from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.storage import Storage
from solvers.problem.verdict import TOLERANCE_MW, Kind


class Stored(NamedTuple):
    level_mwh: Floats  # (T, S), as is each excess
    held_mw: Floats
    upkeep: Floats  # (T,)
    excess: dict[Kind, Floats]  # not positive where a limit holds


def judge_storage(storage: Storage, mw: Floats, hours: float) -> Stored:
    """Only inflow may spill, so a store that is too full stays so until it discharges."""

    def each(key: str) -> Floats:
        return np.array([getattr(store, key) for store in storage.stores], dtype=np.float64)

    least_mwh, most_mwh, yielded = each("min_mwh"), each("max_mwh"), each("discharge_efficiency")
    drawn_mwh = hours * np.where(mw > 0, mw / yielded, mw * each("charge_efficiency"))
    kept, level_mwh, level = (
        (1 - each("leak_per_h")) ** hours,
        np.empty_like(mw),
        storage.initial_mwh,
    )
    for t, inflow_mw in enumerate(storage.inflow_mw):
        level = level * kept - drawn_mwh[t]
        level_mwh[t] = level = np.minimum(level + hours * inflow_mw, np.maximum(most_mwh, level))
    unmet_mwh = np.zeros_like(mw)
    unmet_mwh[-1] = storage.final_mwh - np.maximum(level, least_mwh)
    room_mw = np.minimum(storage.max_discharge_mw - mw, each("max_reserve_mw"))
    lasting_mw = (level_mwh - least_mwh) * yielded / each("reserve_hours")
    slack_mwh = TOLERANCE_MW * len(mw) * hours  # what the tolerance of each setpoint adds up to
    of_energy = {
        Kind.STORE_LOW: least_mwh - level_mwh,
        Kind.STORE_HIGH: level_mwh - most_mwh,
        Kind.FINAL_LEVEL: unmet_mwh,
    }
    return Stored(
        level_mwh=level_mwh,
        held_mw=np.minimum(room_mw, lasting_mw).clip(min=0.0),
        upkeep=hours * mw.clip(min=0.0) @ each("cost_per_mwh"),
        excess={
            Kind.ABOVE_MAX: mw - storage.max_discharge_mw,
            Kind.BELOW_MIN: -storage.max_charge_mw - mw,
            **{kind: np.where(mwh > slack_mwh, mwh, 0.0) for kind, mwh in of_energy.items()},
        },
    )
