"""The stores of a plan: where they begin, what flows in, and where they must end (rule 16)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import numpy as np

from scheduler.domain.calendar.times import HOUR
from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.records.inputs import Commitment, Inputs, Job, Level, Notice, Span
from scheduler.domain.records.runs import InitialLevel
from scheduler.planning.inputs.unknown import unknown_names
from scheduler.planning.members.kind import DERATE, Horizon, MemberKind, Touches, is_at
from scheduler.planning.state.energy import ON_TIME, Energy, drawn_mw, kept_share, step
from scheduler.planning.state.levels import Known, energies, known_level, to_count_from
from scheduler.planning.state.trajectory import Source
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution
from solvers.problem.storage import Storage, Store
from solvers.problem.verdict import TOLERANCE_MW

_LEAST_HOURS = 1 / 3600


@dataclass(frozen=True, eq=False)
class Stores(MemberKind):
    storage: Storage  # whose `initial_mwh` is the level as the first setpoints take effect
    hours: float  # of a whole interval
    setpoint_mw: Floats  # (S,): until then
    initial_levels: Sequence[InitialLevel]
    notices: Sequence[Notice]

    @classmethod
    def plan(cls, horizon: Horizon) -> Self:
        inputs = horizon.inputs
        job = horizon.job
        first = horizon.intervals[0]
        whole = Span(first.start, horizon.intervals[-1].end)
        ledgers = energies(inputs.fleet, inputs.history, horizon.available)
        aims_mwh = _aims_mwh(inputs, job, horizon.intervals)
        initial = []
        final_mwh = []
        first_hours = []
        notices: list[Notice] = []
        for energy in ledgers:
            keys = energy.keys
            if job.day:
                known = _as_advised(inputs, energy, first)
            else:
                known = known_level(energy, inputs.history, job.start, job.now, horizon.telemetry)
            since = _takes_effect(inputs, job, energy, known.level)
            mwh = energy.carried(known.level, since).mwh
            kept = to_count_from(energy, known.level, min(job.now, job.start))
            aim_mwh = aims_mwh.get(keys.name)
            initial.append(InitialLevel(keys.name, known.source, mwh, kept.at, kept.mwh, aim_mwh))
            first_hours.append(max((first.end - since) / HOUR, _LEAST_HOURS))
            target_mwh = min(keys.target_mwh, mwh) if horizon.is_held else keys.target_mwh
            final_mwh.append(target_mwh if aim_mwh is None else aim_mwh)
            notices += filter(None, [known.stray, _outside_limits(energy.store, mwh)])
            notices += energy.inflow.notices("inflow", keys.name, whole)
        storage = Storage.of(
            inputs.fleet.stores,
            len(horizon.intervals),
            [level.stored_mwh for level in initial],
            final_mwh=final_mwh,
            inflow_mw=[
                [energy.inflow.mean(span) for energy in ledgers] for span in horizon.intervals
            ],
            max_mw=horizon.caps_mw(inputs.fleet.storage),
        )
        return cls(
            storage=replace(storage, first_share=np.array(first_hours) / (first.length / HOUR)),
            hours=first.length / HOUR,
            setpoint_mw=np.array([energy.setpoint_mw(job.now) or 0.0 for energy in ledgers]),
            initial_levels=initial,
            notices=notices + unknown_inflow(inputs),
        )

    def conditions(self) -> MemberConditions:
        return {"storage": self.storage} if self.storage.stores else {}

    @staticmethod
    def columns(problem: Problem) -> slice:
        return problem.store_columns

    @staticmethod
    def touches(problem: Problem, solution: Solution, t: int) -> Touches:
        storage = problem.storage
        assert storage
        stores = storage.stores
        mw = solution.setpoints_mw[t, problem.store_columns]
        mwh = solution.verdict.stored_mwh[t]
        is_capped = is_at(mw, storage.max_discharge_mw[t]) | is_at(-mw, storage.max_charge_mw[t])
        is_moving = np.abs(mw) > TOLERANCE_MW
        return {
            "max_discharge": is_moving & is_at(mw, [store.max_discharge_mw for store in stores]),
            "max_charge": is_moving & is_at(-mw, [store.max_charge_mw for store in stores]),
            "available_maximum": is_moving & is_capped,
            "empty": mwh - [store.min_mwh for store in stores] <= TOLERANCE_MW,
            "full": mwh - [store.max_mwh for store in stores] >= -TOLERANCE_MW,
        }

    @staticmethod
    def allowed_mw(problem: Problem, i: int, pin_mw: float) -> float:
        assert problem.storage
        store = problem.storage.stores[i]
        return min(max(pin_mw, -store.max_charge_mw), store.max_discharge_mw)

    @staticmethod
    def pin_obstacles(problem: Problem, i: int, aim_mw: float, trajectory_mw: Floats) -> list[str]:
        storage = problem.storage
        assert storage
        caps_mw = (storage.max_discharge_mw if aim_mw > 0 else storage.max_charge_mw)[:, i]
        is_capped = is_at(np.abs(trajectory_mw), caps_mw)
        return [DERATE if is_held else "its stored energy" for is_held in is_capped]

    def in_whole_intervals(self, first_mw: Floats) -> Storage:
        """Each store whose first interval is under way is held as near `first_mw` as it can be.

        A battery has 2 MWh at 10:30. To give 4 MW from then on is like giving it from 10:00, with
        4 MWh. Its first limits keep to the energy and the room that it truly has.
        """
        storage = self.storage
        initial_mwh = storage.initial_mwh.copy()
        settled_mw = storage.first_mw.copy()
        charge_mw, discharge_mw = storage.max_charge_mw.copy(), storage.max_discharge_mw.copy()
        for i in np.flatnonzero(storage.first_share < 1):
            store = storage.stores[i]
            hours = self.hours * storage.first_share[i]
            inflow_mw = storage.inflow_mw[0, i]
            kept_mwh = storage.initial_mwh[i] * kept_share(store, hours)
            room_mw = max(store.max_mwh - kept_mwh, 0.0) / hours / store.charge_efficiency
            left_mw = max((kept_mwh - store.min_mwh) / hours + inflow_mw, 0.0)
            charge_mw[0, i] = min(charge_mw[0, i], room_mw)
            discharge_mw[0, i] = min(discharge_mw[0, i], left_mw * store.discharge_efficiency)
            settled_mw[i] = mw = min(max(first_mw[i], -charge_mw[0, i]), discharge_mw[0, i])
            gone_mwh = (self.hours - hours) * (drawn_mw(store, mw) - inflow_mw)
            initial_mwh[i] = (kept_mwh + gone_mwh) / kept_share(store, self.hours)
        return replace(
            storage,
            initial_mwh=initial_mwh,
            max_charge_mw=charge_mw,
            max_discharge_mw=discharge_mw,
            first_mw=settled_mw,
            first_share=np.ones_like(storage.first_share),
        )

    def levels_mwh(self, mw: Floats) -> Floats:
        """(T, S): where these setpoints truly leave the stores."""
        storage = self.storage
        levels_mwh = np.empty_like(mw)
        for i, (store, mwh) in enumerate(zip(storage.stores, storage.initial_mwh, strict=True)):
            for t, inflow_mw in enumerate(storage.inflow_mw[: len(mw), i]):
                hours = self.hours * (1.0 if t else storage.first_share[i])
                levels_mwh[t, i] = mwh = step(store, mwh, mw[t, i], inflow_mw, hours).mwh
        return levels_mwh


def unknown_inflow(inputs: Inputs) -> list[Notice]:
    stores = [keys.name for keys in inputs.fleet.storage]
    return unknown_names("unknown_unit", "inflow", inputs.history.inflow, stores, "a store")


def _takes_effect(inputs: Inputs, job: Job, energy: Energy, known: Level) -> datetime:
    """When the first setpoint does. A store's very first counts for its whole interval."""
    is_revision = inputs.history.commitment_at(job.start)
    is_late = job.now > job.start + ON_TIME and energy.setpoint_mw(job.start) is not None
    is_under_way = job.commits and (is_revision or is_late or known.at > job.start)
    return max(job.now, job.start) if is_under_way else job.start


def _aims_mwh(inputs: Inputs, job: Job, intervals: Sequence[Span]) -> Mapping[str, float]:
    """What takes the place of `final_mwh`, where a hole or a commitment cuts the horizon short.

    A last plan that ended there too hands on its aim. Its level may have missed that, or passed it.
    """
    end = intervals[-1].end
    planned = _planned_mwh(inputs, intervals[-1])
    if inputs.history.commitment_at(end):
        return planned
    if len(intervals) == job.count or not planned:
        return {}
    went_on = any(start >= end for start in inputs.advice.setpoints_mw)
    return planned if went_on else inputs.advice.aims_mwh


def _planned_mwh(inputs: Inputs, interval: Span) -> Mapping[str, float]:
    """The levels that were committed or advised for an interval's end."""
    committed = (c.stored_mwh for c in inputs.history.commitments if c.end == interval.end)
    return next(committed, inputs.advice.stored_mwh.get(interval.start, {}))


def _as_advised(inputs: Inputs, energy: Energy, first: Span) -> Known:
    """Where today's plan leaves a store; failing that, where every horizon leaves it."""
    before = _planned_mwh(inputs, Span(first.start - first.length, first.start))
    mwh = before.get(energy.keys.name, energy.keys.target_mwh)
    source = Source.ADVICE if energy.keys.name in before else Source.FREE
    return Known(Level(first.start, mwh), source)


def _outside_limits(store: Store, mwh: float) -> Notice | None:
    if store.min_mwh - TOLERANCE_MW <= mwh <= store.max_mwh + TOLERANCE_MW:
        return None
    message = (
        f"{store.name!r} holds {mwh:.6g} MWh, outside its limits of {store.min_mwh:g} to "
        f"{store.max_mwh:g}, and is brought back"
    )
    return Notice("store_outside_limits", message, unit=store.name)


def leaves_energy_for(stores: Stores, mw: Floats, following: Commitment) -> bool:
    """Whether the commitment after these setpoints can still be followed."""
    storage = stores.storage
    hours = following.length / HOUR
    ends = zip(storage.stores, stores.levels_mwh(mw)[-1], storage.inflow_mw[-1], strict=True)
    return all(
        step(store, mwh, following.setpoints_mw.get(store.name, 0.0), inflow_mw, hours).refused_mwh
        <= TOLERANCE_MW
        for store, mwh, inflow_mw in ends
    )
