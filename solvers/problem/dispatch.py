"""What is asked: a fleet, its limits in each interval, and the demand to meet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.problem.arrays import Bools, Floats
from solvers.problem.constraints import Constraint, cells_of
from solvers.problem.features import Feature
from solvers.problem.members import TwoWayMembers
from solvers.problem.network import Grid
from solvers.problem.storage import Storage
from solvers.problem.switching import Statuses
from solvers.problem.trade import Trade
from solvers.problem.units import Losses, Unit

MAX_UNITS = 2000
MAX_INTERVALS = 2016
CO2 = "co2"  # the name of the price of a tonne


@dataclass(frozen=True, eq=False)
class Problem:
    units: tuple[Unit, ...]
    losses: Losses | None
    interval_hours: float
    demand_mw: Floats  # (T,)
    reserve_mw: Floats  # (T,)
    min_mw: Floats  # (T, N), never below the unit's own minimum
    max_mw: Floats  # (T, N), never above the unit's own maximum
    out: Bools  # (T, N), true on outage: the unit's maximum is 0, and it costs nothing
    initial_mw: Floats  # (N,), NaN where the first interval is free of ramps
    initially_out: Bools  # (N,), true where the unit comes back from an outage
    first_rise_mw: Floats  # (N,), a limit on the first move where less than a ramp step is left
    first_fall_mw: Floats  # (N,)
    final_mw: Floats  # (N,), what must be within a ramp step after the last interval; or NaN
    commits: int  # so many intervals are each balanced if they can be, whatever that costs later
    must_run: Bools  # (T, N), true where a switchable unit is below its minimum if it is off
    statuses: Statuses | None  # None unless a unit is switchable
    reserve_within_ramp: bool  # reserve counts only as far as the unit could have ramped
    prices: Mapping[str, Floats] = field(default_factory=dict)  # (T,) by name
    storage: Storage | None = None
    trade: Trade | None = None
    grid: Grid | None = None
    constraints: tuple[Constraint, ...] = ()  # besides the reserve, and those of `two_way`
    pinned_mw: Floats | None = None  # (T, M): an operator's setpoints, NaN where there is none
    held_online: Bools | None = None  # (T, N), once the starts and stops are chosen

    @classmethod
    def of(
        cls,
        units: Sequence[Unit],
        demand_mw: ArrayLike,
        *,
        losses: Losses | None = None,
        interval_hours: float = 1.0,
        reserve_mw: ArrayLike = 0.0,
        min_mw: ArrayLike = 0.0,
        max_mw: ArrayLike = math.inf,
        initial_mw: ArrayLike = math.nan,
        initially_out: ArrayLike = False,
        first_rise_mw: ArrayLike = math.inf,
        first_fall_mw: ArrayLike = math.inf,
        final_mw: ArrayLike = math.nan,
        commits: int = 1,
        must_run_mw: ArrayLike = 0.0,
        statuses: Statuses | None = None,
        reserve_within_ramp: bool = False,
        prices: Mapping[str, ArrayLike] | None = None,
        storage: Storage | None = None,
        trade: Trade | None = None,
        grid: Grid | None = None,
        constraints: Sequence[Constraint] = (),
        pinned_mw: ArrayLike = math.nan,
    ) -> Self:
        """Broadcast the arguments. `min_mw` and `max_mw` can only narrow a unit's own limits.

        A `max_mw` of 0 is an outage. `must_run_mw` is a minimum too. A switchable unit must run
        where that is above 0, or where `min_mw` is above its own minimum. Without `statuses`,
        `initial_mw` tells whether it was on, and it has been so for ever. `pinned_mw` has a column
        for each member.
        """
        demand = np.array(demand_mw, dtype=np.float64)
        shape = (len(demand), len(units))
        rated_min_mw = np.array([unit.min_mw for unit in units], dtype=np.float64)
        must_mw = np.full(shape, must_run_mw, np.float64)
        least_mw = np.maximum(np.maximum(np.full(shape, min_mw, np.float64), must_mw), rated_min_mw)
        before_mw = np.full(len(units), initial_mw, dtype=np.float64)
        switching = [unit.switching for unit in units]
        if not any(switching):
            statuses = None
        elif statuses is None:
            start_hours = np.arange(len(demand), dtype=np.float64) * interval_hours
            statuses = Statuses.of(switching, start_hours, was_on=np.sign(before_mw))
        problem = cls(
            units=tuple(units),
            losses=losses,
            interval_hours=interval_hours,
            demand_mw=demand,
            reserve_mw=np.full(len(demand), reserve_mw, dtype=np.float64),
            min_mw=least_mw,
            max_mw=np.minimum(np.full(shape, max_mw, np.float64), [u.max_mw for u in units]),
            out=np.full(shape, max_mw, np.float64) == 0,
            initial_mw=before_mw,
            initially_out=np.full(len(units), initially_out, dtype=np.bool_),
            first_rise_mw=np.full(len(units), first_rise_mw, dtype=np.float64),
            first_fall_mw=np.full(len(units), first_fall_mw, dtype=np.float64),
            final_mw=np.full(len(units), final_mw, dtype=np.float64),
            commits=commits,
            must_run=(must_mw > 0) | (least_mw > rated_min_mw),
            statuses=statuses,
            reserve_within_ramp=reserve_within_ramp,
            prices={
                name: np.full(len(demand), price, float) for name, price in (prices or {}).items()
            },
            storage=storage if storage and storage.stores else None,
            trade=trade if trade and trade.ties else None,
            grid=grid,
            constraints=tuple(constraints),
        )
        pins_mw = np.full((len(demand), len(problem.member_names)), pinned_mw, np.float64)
        return problem if np.isnan(pins_mw).all() else replace(problem, pinned_mw=pins_mw)

    def holding(self, online: Bools) -> Self:
        """The problem of dispatching the units that are on."""
        return replace(self, held_online=online)

    @property
    def two_way(self) -> list[tuple[TwoWayMembers, slice]]:
        """Each kind of member that follows the units in a schedule, and its columns."""
        kinds = (self.storage, self.store_columns), (self.trade, self.tie_columns)
        return [(members, columns) for members, columns in kinds if members]

    @property
    def member_names(self) -> list[str]:
        others = [name for members, _ in self.two_way for name in members.names]
        return [unit.name for unit in self.units] + others

    @property
    def all_constraints(self) -> list[Constraint]:
        """But for the reserve, which is `fleet_reserve(reserve_mw)`."""
        cells = cells_of(len(self.demand_mw), len(self.member_names))
        constraints = list(self.constraints)
        for members, columns in self.two_way:
            constraints += members.constraints(cells[:, columns])
        return constraints

    @cached_property
    def features(self) -> Feature:
        features = Feature.LINES if self.grid else Feature.NONE
        for members, _ in self.two_way:
            features |= members.features
        for constraint in self.all_constraints:
            features |= constraint.feature
        return features

    @cached_property
    def groups(self) -> list[tuple[list[int], int]]:
        """For each constraint on the fewest units on: those units, and that number."""
        return [
            (limit.counted_members(len(self.member_names)).tolist(), int(limit.at_least[0]))
            for limit in self.constraints
            if limit.feature == Feature.UNITS_ON
        ]

    @property
    def paid_share(self) -> Floats:
        """(T,): how much of each interval is still to pay for, where stores find it under way."""
        share = np.ones(len(self.demand_mw))
        share[0] = self.storage.first_share.min() if self.storage else 1.0
        return share

    @property
    def store_columns(self) -> slice:
        first = len(self.units)
        return slice(first, first + (len(self.storage.stores) if self.storage else 0))

    @property
    def tie_columns(self) -> slice:
        first = self.store_columns.stop
        return slice(first, first + (len(self.trade.ties) if self.trade else 0))

    @property
    def switchable(self) -> Bools:
        """(N,)"""
        return np.array([unit.switching is not None for unit in self.units], dtype=np.bool_)

    @property
    def online(self) -> Bools:
        """(T, N): as held, or else wherever there is no outage."""
        return ~self.out if self.held_online is None else self.held_online

    @property
    def was_on(self) -> Floats:
        """(N,): 1 or 0 before the horizon, or NaN for a unit that may begin either way."""
        known = np.where(self.switchable, self.statuses.was_on, 1.0) if self.statuses else 1.0
        return np.where(self.initially_out, 0.0, known)

    def online_before(self, online: Bools) -> Bools:
        """(T, N): whether each unit was on in the interval before."""
        was_on = self.was_on
        return np.vstack([np.where(np.isnan(was_on), online[0], was_on == 1), online[:-1]])

    def starts(self, online: Bools) -> Bools:
        """(T, N): the first interval of each run that begins in the horizon."""
        return online & ~self.online_before(online)

    def stops_next(self, online: Bools) -> Bools:
        """(T, N): the last interval of each run that is ended by a stop, not by an outage."""
        after = self.switchable & (self.statuses.stops_after if self.statuses else False)
        return online & np.vstack([~online[1:] & ~self.out[1:], after])
