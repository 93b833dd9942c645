"""The Q-table: its layout, its rewards and its identity.

Stage k decides unit k. The state is the demand still to place and the action is the unit's
output, both in whole steps above the minimums. An action within half a step of a limit, a
valve point or another corner of the cost stands for that output.
"""

import hashlib
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.kernels.costs import corners_mw, knots_mw, offsets, plain_costs
from solvers.problem.arrays import Floats
from solvers.problem.options import Learner, Options, RefusedError
from solvers.problem.qtable import QTable
from solvers.problem.units import Unit

_FORMAT = 1  # part of the digest, so a table in another layout counts as one for other data
_ROUND_STEPS = (1.0, 2.0, 2.5, 5.0)
_ENTRIES_WANTED = {
    Learner.EXACT: 2e6,
    Learner.TRACES: 2e5,
    Learner.EPSILON_GREEDY: 5e4,
    Learner.PURSUIT: 5e4,
}
_FEWEST_ACTIONS = 8  # for a unit of average range, however large the fleet
_STEPS_COMPARED = 2  # of the finest, one that puts every corner on the grid is preferred
_ZONE_PENALTY = 10.0  # times the dearest reward


class Rewards(NamedTuple):
    """What each action costs, less a line that is the same for every way to meet a demand.

    Taking the line away changes no choice. It leaves small numbers that are never negative, so
    a table of zeros is both optimistic and near the truth.
    """

    value: Floats  # laid out as `action_mw` is
    cost: Floats  # with the line left in


def table_digest(units: Sequence[Unit]) -> str:
    """Covers all that a table depends on. Ramps, losses and names play no part in it."""
    data = [(unit.min_mw, unit.max_mw, unit.curves, unit.prohibited_mw) for unit in units]
    return hashlib.sha256(repr((_FORMAT, data)).encode()).hexdigest()


def _shape(units: Sequence[Unit], step_mw: float) -> tuple[Floats, Floats]:
    """Each stage's last action and last state, as floats since they may be enormous."""
    top = np.ceil(np.array([unit.max_mw - unit.min_mw for unit in units]) / step_mw - 1e-9).clip(
        min=0
    )
    return top, np.append(top[::-1].cumsum()[::-1], 0)


def entries(units: Sequence[Unit], step_mw: float) -> float:
    top, last_state = _shape(units, step_mw)
    return float((top + 1) @ (last_state[:-1] + 1))


def choose_step(units: Sequence[Unit], options: Options) -> float:
    """The step asked for, or else a round one that suits the learner. Either must fit."""
    entry_mb = 8e-6 * (2 if options.learner == Learner.PURSUIT else 1)  # pursuit keeps odds too
    ranges = [unit.max_mw - unit.min_mw for unit in units]
    decades = range(-2, math.ceil(math.log10(max(*ranges, 1.0))) + 1)
    steps = [step * 10.0**decade for decade, step in itertools.product(decades, _ROUND_STEPS)]
    affordable = [s for s in steps if entries(units, s) * entry_mb <= options.memory_limit_mb]
    step_mw = options.step_mw
    if step_mw is None and affordable:
        coarsest = max(affordable[0], float(np.mean(ranges)) / _FEWEST_ACTIONS)
        affordable = [s for s in affordable if s <= coarsest]
        wanted = _ENTRIES_WANTED[options.learner]
        finest = [s for s in affordable if entries(units, s) <= wanted][:_STEPS_COMPARED]
        corners = np.concatenate([corners_mw(unit) - unit.min_mw for unit in units])
        return min(finest or affordable[-1:], key=lambda s: (np.round(corners / s, 9) % 1).any())
    step_mw = step_mw or steps[-1]
    if (needed_mb := entries(units, step_mw) * entry_mb) > options.memory_limit_mb:
        advice = f"a step of {affordable[0]:g} MW would fit" if affordable else "no step would fit"
        raise RefusedError(
            f"a Q-table with a step of {step_mw:g} MW needs {needed_mb:,.4g} MB, over the "
            f"memory limit of {options.memory_limit_mb:g} MB; {advice}"
        )
    return step_mw


def _outputs(unit: Unit, step_mw: float, top: int) -> Floats:
    mw = unit.min_mw + step_mw * np.arange(top + 1, dtype=np.float64)
    knots = knots_mw(unit)
    nearest = knots[np.searchsorted((knots[1:] + knots[:-1]) / 2, mw)]
    mw = np.where(np.abs(nearest - mw) <= step_mw / 2, nearest, mw)
    mw[-1] = unit.max_mw
    return mw


def lay_out(units: Sequence[Unit], step_mw: float, q: Floats | None = None) -> QTable:
    """A table holding `q`, or else zero for every action that can be completed."""
    top, last_state = (counts.astype(np.int64) for counts in _shape(units, step_mw))
    first = offsets(((top + 1) * (last_state[:-1] + 1)).tolist())
    if q is not None and q.shape != (first[-1],):
        raise ValueError("the entries do not fit the fleet")
    action_mw = [_outputs(unit, step_mw, last) for unit, last in zip(units, top, strict=True)]
    table = QTable(
        step_mw=float(step_mw),
        min_mw=np.array([unit.min_mw for unit in units], dtype=np.float64),
        top=top,
        first_action=offsets((top + 1).tolist()),
        action_mw=np.concatenate(action_mw),
        last_state=last_state,
        first=first,
        q=np.zeros(first[-1]) if q is None else q,
    )
    if q is None:
        for k in range(len(units)):
            left = np.subtract.outer(np.arange(last_state[k] + 1), np.arange(top[k] + 1))
            table.stage(k)[(left < 0) | (left > last_state[k + 1])] = np.inf
    return table


def rewards_of(units: Sequence[Unit], table: QTable) -> Rewards:
    actions = np.arange(table.top.max() + 1)[:, None]
    mw = table.action_mw[table.first_action[:-1] + np.minimum(actions, table.top)]
    cost = plain_costs(units, mw)
    slope = (cost[-1] - cost[0]).sum() / max((mw[-1] - mw[0]).sum(), 1e-9)
    value = cost - slope * mw
    value -= value.min(axis=0)
    penalty = _ZONE_PENALTY * value.max(axis=0).sum() + 1.0
    for i, unit in enumerate(units):
        for low, high in unit.prohibited_mw:
            value[(low < mw[:, i]) & (mw[:, i] < high), i] += penalty
    exists = (actions <= table.top).T
    return Rewards(value.T[exists], cost.T[exists])
