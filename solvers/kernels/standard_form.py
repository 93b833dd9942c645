"""The standard form of a problem: every member is a unit, which is all that the methods know.

A member that can take from the grid becomes a unit whose output is its setpoint plus the most that
it can take, and the demand rises by as much. A pinned member has its trajectory as both its
limits, and as `pinned_mw`. What that cannot say is kept in `couplings`, but for the constraints
that bind only statuses, which stay in `constraints`.
"""

from dataclasses import dataclass, fields, replace
from typing import TypeVar, cast

import numpy as np

from solvers.kernels.costs import Costs, is_convex, pack_costs
from solvers.kernels.couplings.joint import Couplings
from solvers.kernels.couplings.lines import Lines
from solvers.kernels.couplings.stored_energy import Stores
from solvers.kernels.pins.trajectories import Trajectories, find_trajectories
from solvers.kernels.shapes import Shapes, find_shapes
from solvers.problem.arrays import Bools, Floats
from solvers.problem.constraints import Quantity
from solvers.problem.dispatch import Problem
from solvers.problem.members import TwoWayMembers
from solvers.problem.switching import Statuses
from solvers.problem.units import Losses

SOME_RESERVE_MW = 1e-12  # reserve is counted only in intervals that ask for some
_Array = TypeVar("_Array", Floats, Bools)


@dataclass(frozen=True, eq=False, kw_only=True)
class StandardForm(Problem):
    asked: Problem
    idle_mw: Floats  # (M,): the output that stands for a setpoint of 0
    shapes: Shapes
    costs: Costs
    is_convex: bool
    couplings: Couplings | None


def standard_form(problem: Problem, pinned_mw: Floats | None = None) -> StandardForm:
    """`pinned_mw` takes the place of the problem's pins, where those must give way."""
    if isinstance(problem, StandardForm):
        return problem
    pinned_mw = problem.pinned_mw if pinned_mw is None else pinned_mw
    pins = None if pinned_mw is None else find_trajectories(problem, pinned_mw)
    asked = pins.eased if pins else problem
    only_units, idle_mw = _as_units(asked)
    if pins:
        only_units = _with_pins_as_limits(only_units, idle_mw, pins)
    shapes = find_shapes(only_units.units, asked.prices, len(asked.demand_mw))
    paid = asked.paid_share[:, None]
    shapes = shapes._replace(scale=paid * shapes.scale, per_mwh=paid * shapes.per_mwh)
    return StandardForm(
        **{field.name: getattr(only_units, field.name) for field in fields(Problem)},
        asked=asked,
        idle_mw=idle_mw,
        shapes=shapes,
        costs=pack_costs(shapes),
        is_convex=all(map(is_convex, shapes.units)),
        couplings=_couplings(asked, idle_mw, pins),
    )


def _as_units(asked: Problem) -> tuple[Problem, Floats]:
    """And each member's `idle_mw`."""
    counts_reserve = any(Quantity.RESERVE in limit.quantities for limit in asked.constraints)
    problem = replace(
        asked,
        reserve_mw=np.maximum(asked.reserve_mw, SOME_RESERVE_MW if counts_reserve else 0.0),
        storage=None,
        trade=None,
        grid=None,
        constraints=tuple(limit for limit in asked.constraints if limit.binds_only_statuses),
    )
    idle_mw = np.zeros(len(asked.member_names))
    for members, columns in asked.two_way:
        problem, idle_mw[columns] = _with_members(problem, members)
    return problem, idle_mw


def _with_members(problem: Problem, members: TwoWayMembers) -> tuple[Problem, Floats]:
    units = members.as_units()
    more = len(units)
    idle_mw = np.array([unit.curves[0].end_mw for unit in units])
    least_mw, most_mw = members.range_mw
    first_move_mw = np.where(np.isnan(members.first_mw), np.inf, 0.0)
    if losses := problem.losses:
        losses = Losses(np.pad(losses.b, (0, more)), np.pad(losses.b0, (0, more)), losses.b00)
    if statuses := problem.statuses:
        statuses = Statuses(*(padded(getattr(statuses, f.name), more, 0) for f in fields(Statuses)))
    held_online = problem.held_online
    problem = replace(
        problem,
        units=(*problem.units, *units),
        losses=losses,
        demand_mw=problem.demand_mw + idle_mw.sum(),
        min_mw=np.hstack([problem.min_mw, idle_mw + least_mw]),
        max_mw=np.hstack([problem.max_mw, idle_mw + most_mw]),
        out=padded(problem.out, more, False),
        initial_mw=np.append(problem.initial_mw, idle_mw + members.first_mw),
        initially_out=padded(problem.initially_out, more, False),
        first_rise_mw=np.append(problem.first_rise_mw, first_move_mw),
        first_fall_mw=np.append(problem.first_fall_mw, first_move_mw),
        final_mw=padded(problem.final_mw, more, np.nan),
        must_run=padded(problem.must_run, more, False),
        statuses=statuses,
        held_online=None if held_online is None else padded(held_online, more, True),
    )
    return problem, idle_mw


def _with_pins_as_limits(problem: Problem, idle_mw: Floats, pins: Trajectories) -> Problem:
    more = len(problem.units) - len(pins.eased.units)
    is_off = padded(pins.must_be_off, more, False)
    is_pinned = ~np.isnan(pins.mw)
    held_mw = np.where(is_off, problem.min_mw, pins.mw + idle_mw)  # should it fail to stop
    statuses = problem.statuses
    return replace(
        problem,
        min_mw=np.where(is_pinned, held_mw, problem.min_mw),
        max_mw=np.where(is_pinned, held_mw, problem.max_mw),
        must_run=problem.must_run | padded(pins.must_be_on, more, False),
        statuses=statuses and replace(statuses, must_be_off=statuses.must_be_off | is_off),
        pinned_mw=pins.mw,
    )


def _couplings(asked: Problem, idle_mw: Floats, pins: Trajectories | None) -> Couplings | None:
    constraints = tuple(limit for limit in asked.all_constraints if not limit.binds_only_statuses)
    if not (asked.storage or asked.grid or constraints):
        return None
    stores = None
    if asked.storage:
        pinned = pins.of_stores if pins else None
        stores = Stores.of(asked.storage, asked.store_columns, asked.interval_hours, pinned)
    lines = Lines.of(asked.grid, asked.demand_mw, idle_mw) if asked.grid else None
    return Couplings(idle_mw, asked.interval_hours, stores, lines, constraints)


def padded(values: _Array, more: int, fill: float) -> _Array:
    """With so many more columns."""
    extra = np.full((*values.shape[:-1], more), fill, dtype=values.dtype)
    return cast("_Array", np.concatenate([values, extra], axis=-1))
