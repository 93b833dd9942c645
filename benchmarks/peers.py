"""Two other ways to dispatch a case. Each schedule is scored on the true cost by the verifier."""

import logging
import time
import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import highspy
import numpy as np

from solvers.kernels.costs import corners_mw, is_convex, plain_costs, valve_points_mw
from solvers.kernels.losses import pack_losses, tangent
from solvers.kernels.packed import pack
from solvers.kernels.repair import settle
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.units import Unit
from solvers.verify.schedule import verify_schedule

_CURVED_PIECES = 16
_LOSS_PASSES = 3


@dataclass(frozen=True)
class Result:
    cost: float
    seconds: float
    worst_violation_mw: float
    progress: list[tuple[float, float]]  # seconds and true cost of each valid schedule


def _scored(problem: Problem, found: list[tuple[float, Floats]], seconds: float) -> Result | None:
    verdicts = [(at, verify_schedule(problem, schedule)) for at, schedule in found]
    valid = [(at, verdict.cost) for at, verdict in verdicts if not verdict.violations]
    if valid:
        return Result(min(cost for _, cost in valid), seconds, 0.0, valid)
    if not verdicts:
        return None
    last = verdicts[-1][1]
    return Result(last.cost, seconds, max(v.amount_mw for v in last.violations), [])


def _breakpoints(unit: Unit) -> Floats:
    """Two pieces for each valve interval, or sixteen for a smooth curve."""
    points = np.union1d(corners_mw(unit), valve_points_mw(unit))
    if any(curve.ripples for curve in unit.curves):
        points = np.union1d(points, (points[1:] + points[:-1]) / 2)
    elif any(curve.quadratic for curve in unit.curves):
        points = np.union1d(points, np.linspace(unit.min_mw, unit.max_mw, _CURVED_PIECES + 1))
    return points


def _add_unit(highs: Any, problem: Problem, i: int) -> list[Any]:
    """The multiple-choice model, or plain pieces for a convex unit. Returns its outputs."""
    unit, outputs = problem.units[i], []
    points = _breakpoints(unit)
    costs = plain_costs([unit], points[:, None].copy())[:, 0]
    pieces = [
        (a, b, at_a, (at_b - at_a) / (b - a))
        for (a, at_a), (b, at_b) in pairwise(zip(points.tolist(), costs.tolist(), strict=True))
        if b - a > 1e-9 and not any(low < (a + b) / 2 < high for low, high in unit.prohibited_mw)
    ]
    for _ in problem.demand_mw:
        taken = [highs.addVariable(0, b - a, slope) for a, b, _, slope in pieces]
        output = highs.addVariable(unit.min_mw, unit.max_mw)
        if is_convex(unit):
            highs.addConstr(output - highs.qsum(taken) == unit.min_mw)
        else:
            chosen = [highs.addBinary(at_a) for _, _, at_a, _ in pieces]
            highs.addConstr(highs.qsum(chosen) == 1)
            for (a, b, _, _), mw, on in zip(pieces, taken, chosen, strict=True):
                highs.addConstr(mw <= (b - a) * on)
            starts = (piece[0] * on for piece, on in zip(pieces, chosen, strict=True))
            highs.addConstr(output == highs.qsum(taken) + highs.qsum(starts))
        outputs.append(output)
    up, down = (
        r * problem.interval_hours for r in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
    )
    initial = [] if np.isnan(problem.initial_mw[i]) else [float(problem.initial_mw[i])]
    if np.isfinite(min(up, down)):
        for before, after in pairwise([*initial, *outputs]):
            highs.addConstr(-down <= after - before <= up)
    return outputs


def _milp_pass(problem: Problem, around: Floats, seconds: float) -> list[tuple[float, Floats]]:
    highs = highspy.Highs()
    highs.silent()
    outputs = list(
        zip(*(_add_unit(highs, problem, i) for i in range(around.shape[1])), strict=True)
    )
    gain, delivered_mw = tangent(pack_losses(problem.losses, around.shape[1]), around)
    wanted_mw = problem.demand_mw - delivered_mw + (gain * around).sum(axis=1)
    for t, row in enumerate(outputs):
        supply = highs.qsum(g * mw for g, mw in zip(gain[t].tolist(), row, strict=True))
        highs.addConstr(supply == wanted_mw[t])
        if problem.reserve_mw[t]:
            carriers = [
                (u, mw) for u, mw in zip(problem.units, row, strict=True) if not u.prohibited_mw
            ]
            held = [highs.addVariable(0, unit.max_reserve_mw) for unit, _ in carriers]
            for (unit, mw), reserve in zip(carriers, held, strict=True):
                highs.addConstr(mw + reserve <= unit.max_mw)
            highs.addConstr(highs.qsum(held) >= problem.reserve_mw[t])
    columns = np.array([[mw.index for mw in row] for row in outputs])
    found: list[tuple[float, Floats]] = []
    began = time.perf_counter()

    def keep(values: Any) -> None:
        found.append((time.perf_counter() - began, np.array(values)[columns]))

    highs.cbMipImprovingSolution.subscribe(lambda event: keep(event.data_out.mip_solution))
    highs.setOptionValue("time_limit", seconds)
    highs.setOptionValue("mip_rel_gap", 1e-6)
    highs.run()
    if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        keep(highs.getSolution().col_value)
    return found


def milp(problem: Problem, seconds: float) -> Result | None:
    """A piecewise-linear MILP on HiGHS. Building the model is not timed.

    With losses it is solved several times, each with the tangent at the answer before, and
    our own repair closes what imbalance is left.
    """
    passes = _LOSS_PASSES if problem.losses else 1
    around, spent = problem.min_mw, 0.0
    found: list[tuple[float, Floats]] = []
    for _ in range(passes):
        if not (new := _milp_pass(problem, around, seconds / passes)):
            break
        found += [(spent + at, settle(pack(problem), schedule)) for at, schedule in new]
        spent, around = found[-1]
    return _scored(problem, found, spent)


def pypsa(problem: Problem, seconds: float) -> Result | None:
    """PyPSA, given the quadratic part of each cost. None if it cannot state or solve the case."""
    import pandas as pd
    import pypsa

    units = problem.units
    is_plain = all(len(unit.curves) == 1 and not unit.prohibited_mw for unit in units)
    if problem.losses or problem.reserve_mw.any() or not is_plain:
        return None
    logging.disable(logging.WARNING)
    frame = pd.DataFrame(map(vars, units)).set_index("name")
    with warnings.catch_warnings(action="ignore"):
        network = pypsa.Network()
        network.set_snapshots(range(len(problem.demand_mw)))
        network.add("Bus", "bus")
        network.add(
            "Load", "load", bus="bus", p_set=pd.Series(problem.demand_mw, network.snapshots)
        )
        per_unit = problem.interval_hours / frame.max_mw
        network.add(
            "Generator",
            frame.index,
            bus="bus",
            p_nom=frame.max_mw,
            p_min_pu=frame.min_mw / frame.max_mw,
            p_init=problem.initial_mw,
            marginal_cost=[unit.curves[0].linear for unit in units],
            marginal_cost_quadratic=[unit.curves[0].quadratic for unit in units],
            ramp_limit_up=(frame.ramp_up_mw_per_h * per_unit).replace(np.inf, np.nan),
            ramp_limit_down=(frame.ramp_down_mw_per_h * per_unit).replace(np.inf, np.nan),
        )
        began = time.perf_counter()
        _, condition = network.optimize(
            solver_options={"time_limit": seconds, "output_flag": False},
            log_to_console=False,
            progress=False,
        )
        spent = time.perf_counter() - began
    if condition != "optimal":
        return None
    return _scored(problem, [(spent, network.generators_t.p[frame.index].to_numpy())], spent)
