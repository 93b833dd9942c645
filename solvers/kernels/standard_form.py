"""A problem in which every member is a unit, which is all that the searches know.

A store or a tie becomes a unit whose output is its setpoint plus the most that it can take from
the grid, and the demand rises by as much. A tie is then a unit with two fuels: the sales that it
forgoes, and its purchases. A pinned member has its course as both its limits, and as `pinned_mw`.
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
from solvers.problem.dispatch import Problem
from solvers.problem.storage import Store
from solvers.problem.switching import Statuses
from solvers.problem.trade import Tie
from solvers.problem.units import Curve, Losses, Unit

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
    trajectories = None if pinned_mw is None else find_trajectories(problem, pinned_mw)
    problem = trajectories.eased if trajectories else problem
    whole, idle_mw = _as_units(problem)
    whole = _on_trajectories(whole, idle_mw, trajectories) if trajectories else whole
    shapes = find_shapes(whole.units, problem.prices, len(problem.demand_mw))
    return StandardForm(
        **{field.name: getattr(whole, field.name) for field in fields(Problem)},
        asked=problem,
        idle_mw=idle_mw,
        shapes=shapes,
        costs=pack_costs(shapes),
        is_convex=all(map(is_convex, shapes.units)),
        couplings=_couplings(problem, idle_mw, trajectories),
    )


def _on_trajectories(whole: Problem, idle_mw: Floats, trajectories: Trajectories) -> Problem:
    more = len(whole.units) - len(trajectories.eased.units)
    is_on, is_off = (
        padded(own, more, False) for own in (trajectories.must_be_on, trajectories.must_be_off)
    )
    is_held, statuses = ~np.isnan(trajectories.mw), whole.statuses
    held_mw = np.where(is_off, whole.min_mw, trajectories.mw + idle_mw)  # should it fail to stop
    return replace(
        whole,
        min_mw=np.where(is_held, held_mw, whole.min_mw),
        max_mw=np.where(is_held, held_mw, whole.max_mw),
        must_run=whole.must_run | is_on,
        statuses=statuses and replace(statuses, must_be_off=statuses.must_be_off | is_off),
        pinned_mw=trajectories.mw,
    )


def _couplings(
    problem: Problem, idle_mw: Floats, trajectories: Trajectories | None
) -> Couplings | None:
    storage, grid, covers = problem.storage, problem.grid, problem.reserve_covers_largest
    if not (storage or grid or covers):
        return None
    trajectory = trajectories.of_stores if trajectories else None
    return Couplings(
        idle_mw=idle_mw,
        stores=Stores.of(storage, problem.store_columns, problem.interval_hours, trajectory)
        if storage
        else None,
        lines=Lines.of(grid, problem.demand_mw, idle_mw) if grid else None,
        uncovered_mw=np.zeros(len(problem.demand_mw)) if covers else None,
    )


def _two_ways(name: str, taken_mw: float, given_mw: float, slopes: tuple[float, float]) -> Unit:
    """Its cost is its setpoint times the first slope where that is negative, else the second."""
    ends = (0.0, taken_mw), (taken_mw, taken_mw + given_mw)
    curves = (
        Curve(*own, -taken_mw * slope, slope) for own, slope in zip(ends, slopes, strict=True)
    )
    return Unit(name, 0.0, taken_mw + given_mw, tuple(curves))


def _of_store(store: Store) -> Unit:
    limits_mw = store.max_charge_mw, store.max_discharge_mw
    unit = _two_ways(store.name, *limits_mw, (0.0, store.cost_per_mwh))
    return replace(unit, max_reserve_mw=store.max_reserve_mw)


def _of_tie(tie: Tie) -> Unit:
    unit = _two_ways(tie.name, tie.max_export_mw, tie.max_import_mw, (1.0, 1.0))
    return replace(unit, max_reserve_mw=0.0, fuel_prices=(tie.export_price, tie.price))


def _as_units(problem: Problem) -> tuple[Problem, Floats]:
    storage, trade, count = problem.storage, problem.trade, len(problem.demand_mw)
    reserve_mw = np.maximum(problem.reserve_mw, SOME_RESERVE_MW * problem.reserve_covers_largest)
    problem = replace(problem, reserve_mw=reserve_mw, storage=None, trade=None, grid=None)
    added, takes_mw, gives_mw = list[Unit](), [np.empty((count, 0))], [np.empty((count, 0))]
    if storage:
        added += map(_of_store, storage.stores)
        takes_mw, gives_mw = [storage.max_charge_mw], [storage.max_discharge_mw]
    if trade:
        added += map(_of_tie, trade.ties)
        takes_mw, gives_mw = [*takes_mw, trade.max_export_mw], [*gives_mw, trade.max_import_mw]
    idle_mw, more = np.array([unit.curves[0].end_mw for unit in added]), len(added)
    if added:
        first_mw = storage.first_mw if storage else np.empty(0)
        first_mw = padded(first_mw, more - len(first_mw), np.nan)
        move_mw = np.where(np.isnan(first_mw), np.inf, 0.0)
        losses, statuses, held = problem.losses, problem.statuses, problem.held_online
        problem = replace(
            problem,
            units=(*problem.units, *added),
            losses=losses
            and Losses(np.pad(losses.b, (0, more)), np.pad(losses.b0, (0, more)), losses.b00),
            demand_mw=problem.demand_mw + idle_mw.sum(),
            min_mw=np.hstack([problem.min_mw, idle_mw - np.hstack(takes_mw)]),
            max_mw=np.hstack([problem.max_mw, idle_mw + np.hstack(gives_mw)]),
            out=padded(problem.out, more, False),
            initial_mw=np.append(problem.initial_mw, idle_mw + first_mw),
            initially_out=padded(problem.initially_out, more, False),
            first_rise_mw=np.append(problem.first_rise_mw, move_mw),
            first_fall_mw=np.append(problem.first_fall_mw, move_mw),
            final_mw=padded(problem.final_mw, more, np.nan),
            must_run=padded(problem.must_run, more, False),
            statuses=statuses
            and Statuses(*(padded(getattr(statuses, f.name), more, 0) for f in fields(Statuses))),
            held_online=None if held is None else padded(held, more, True),
        )
    return problem, np.append(np.zeros(len(problem.units) - more), idle_mw)


def padded(values: _Array, more: int, fill: float) -> _Array:
    """With so many more columns."""
    extra = np.full((*values.shape[:-1], more), fill, dtype=values.dtype)
    return cast("_Array", np.concatenate([values, extra], axis=-1))
