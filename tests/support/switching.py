"""Random cases with switchable units, and their optimum by trying every set of statuses."""

import itertools
import math

import highspy
import numpy as np

from tests.support.fleets import feasible_case


def _switching_keys(rng, unit, hours):
    low, high = unit["min_mw"], unit["max_mw"]
    warm = rng.uniform(0, 400)
    optional = {
        "min_up_hours": hours * rng.integers(1, 6).item(),
        "min_down_hours": hours * rng.uniform(0.5, 4),
        "start_cost": [[hours, warm], [3 * hours, warm + rng.uniform(-0.2 * warm, 400)]],
        "stop_cost": rng.uniform(0, 100),
        "start_mw": rng.uniform(low, high),
        "stop_mw": rng.uniform(low, high),
    }
    keys = {key: value for key, value in optional.items() if rng.random() < 0.6}
    if rng.random() < 0.15:
        keys["start_notice_minutes"] = 90 * hours
    if rng.random() < 0.7:
        state = "on" if unit.get("initial_mw", rng.random() < 0.4) else "off"
        keys[f"initially_{state}_hours"] = hours * rng.integers(0, 5).item()
    return keys | {"switchable": True}


def _add_series(rng, unit, count):
    low, high = unit["min_mw"], unit["max_mw"]
    if rng.random() < 0.25:
        unit["available_mw"] = rng.choice([0, (low + high) / 2, high, high], count).tolist()
    elif rng.random() < 0.15:
        unit["must_run_mw"] = rng.choice([0, 0, 1e-3 * high, (low + high) / 2], count).tolist()


def _table_unit(rng, name, hours):
    low = float(rng.integers(0, 40))
    mw = np.cumsum([low, *rng.integers(10, 50, 2)])
    slopes = np.sort(rng.uniform(5, 50, 2))
    cost = np.cumsum([rng.uniform(0, 300) + 10 * low, *(slopes * np.diff(mw))])
    unit = {"name": name, "min_mw": low, "max_mw": mw[-1].item()}
    unit["cost_points"] = np.column_stack([mw, cost]).tolist()
    optional = {
        "ramp_up_mw_per_h": rng.uniform(15, 60) / hours,
        "ramp_down_mw_per_h": rng.uniform(15, 60) / hours,
        "max_reserve_mw": rng.uniform(0, 50),
        "initial_mw": rng.uniform(low, mw[-1]),
    }
    return unit | {key: value for key, value in optional.items() if rng.random() < 0.5}


def convex_case(seed, switchable=3, count=3):
    """Convex tables, and every key of a switchable unit. Its demand may be beyond the fleet."""
    rng = np.random.default_rng([seed, 2])
    minutes = rng.choice([5, 30, 60]).item()
    units = [_table_unit(rng, f"U{i}", minutes / 60) for i in range(switchable + 1)]
    for unit in units[1:]:
        unit |= _switching_keys(rng, unit, minutes / 60)
    for unit in units:
        _add_series(rng, unit, count)
    share = (rng.uniform(0.3, 0.55) + rng.normal(0, 0.07, count).cumsum()).clip(0.15, 0.8)
    demand = share * sum(unit["max_mw"] for unit in units)
    return {
        "units": units,
        "interval_minutes": minutes,
        "demand_mw": demand.tolist(),
        "reserve_mw": (demand * rng.choice([0, 0.1, 0.2])).tolist(),
        "reserve_within_ramp": bool(rng.random() < 0.5),
    }


def mixed_case(seed):
    """Valve points, zones, fuels and losses, with most units switchable."""
    case, _ = feasible_case(seed)
    rng = np.random.default_rng([seed, 3])
    for unit in case["units"]:
        if rng.random() < 0.7:
            unit |= _switching_keys(rng, unit, case["interval_minutes"] / 60)
            if unit.get("initial_mw") == 0:
                unit.pop("initially_on_hours", None)
        _add_series(rng, unit, len(case["demand_mw"]))
    case["demand_mw"] = (np.array(case["demand_mw"]).clip(min=0) * rng.uniform(0.6, 1)).tolist()
    return case | {"reserve_within_ramp": bool(rng.random() < 0.5)}


def _series(keys, key, count, otherwise):
    return np.broadcast_to(keys.get(key, otherwise), count)


def _ways_to_run(unit, count, hours):
    """Each valid series of statuses, with the status before it and what it costs to switch."""
    out = _series(unit, "available_mw", count, math.inf) == 0
    if not unit.get("switchable"):
        yield (True, *~out), 0.0
        return
    must_run = (_series(unit, "must_run_mw", count, 0) > 0) & ~out
    steps = unit.get("start_cost", [[0, 0]])
    for online in itertools.product([False, True], repeat=count):
        first = unit["initial_mw"] > 0 if "initial_mw" in unit else online[0]
        first = "initially_on_hours" in unit or (first and "initially_off_hours" not in unit)
        lasted = unit.get("initially_on_hours", unit.get("initially_off_hours", math.inf)) + 1e-9
        cost, is_valid = 0.0, not (online & out).any() and not (must_run > online).any()
        for t, (before, on) in enumerate(itertools.pairwise([first, *online])):
            if on and not before:
                is_valid &= lasted >= unit.get("min_down_hours", 0)
                is_valid &= 60 * hours * t + 1e-9 >= unit.get("start_notice_minutes", 0)
                cost += [steps[0][1], *(c for after, c in steps if after <= lasted)][-1]
            if before and not on and not out[t]:
                is_valid &= lasted >= unit.get("min_up_hours", 0)
                cost += unit.get("stop_cost", 0)
            lasted = hours + (lasted if on == before else 1e-9)
        if is_valid:
            yield (first, *online), cost


def _add_run(highs, case, unit, statuses):
    """Return the unit's output and reserve in each interval in which it is on."""
    count, hours = len(case["demand_mw"]), case["interval_minutes"] / 60
    up, down = (unit.get(f"ramp_{way}_mw_per_h", 1e6) * hours for way in ("up", "down"))
    most = _series(unit, "available_mw", count, unit["max_mw"])
    least = _series(unit, "must_run_mw", count, 0).clip(min=unit["min_mw"])
    stop_mw, before = unit.get("stop_mw", max(unit["min_mw"], down)), unit.get("initial_mw")
    found = {}
    for t, (was_on, on) in enumerate(itertools.pairwise(statuses)):
        if on:
            mw, cost = highs.addVariable(0, most[t]), highs.addVariable(obj=hours)
            held = highs.addVariable(0, unit.get("max_reserve_mw", math.inf))
            reached = mw + held if case["reserve_within_ramp"] else mw
            highs.addConstrs(mw >= least[t], mw + held <= most[t])
            for (a, at_a), (b, at_b) in itertools.pairwise(unit["cost_points"]):
                highs.addConstr(cost >= at_a + (at_b - at_a) / (b - a) * (mw - a))
            if not was_on:
                highs.addConstr(reached <= unit.get("start_mw", max(unit["min_mw"], up)))
            elif before is not None:
                highs.addConstrs(reached - before <= up, mw - before >= -down)
            if t + 1 < count and not statuses[t + 2] and most[t + 1] > 0:
                highs.addConstr(reached <= stop_mw)
            found[t], before = (mw, held), mw
        elif t == 0 and was_on and most[0] > 0 and (before or 0) > stop_mw:
            return None
    return found


def _dispatch_cost(case, each):
    highs = highspy.Highs()
    highs.silent()
    runs = [_add_run(highs, case, u, own) for u, own in zip(case["units"], each, strict=True)]
    if None in runs:
        return math.inf
    for t, demand in enumerate(case["demand_mw"]):
        outputs, held = zip(*(run[t] for run in runs if t in run), strict=True)
        highs.addConstrs(sum(outputs) == demand, sum(held) >= case["reserve_mw"][t])
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if is_solved else math.inf


def least_cost_by_enumeration(case):
    """Of a `convex_case`; infinite if no schedule keeps every limit."""
    units, demand, hours = case["units"], np.array(case["demand_mw"]), case["interval_minutes"] / 60
    least_mw, most_mw = np.array([(unit["min_mw"], unit["max_mw"]) for unit in units]).T
    best = math.inf
    for ways in itertools.product(*(_ways_to_run(unit, len(demand), hours) for unit in units)):
        each, costs = zip(*ways, strict=True)
        on = np.array(each)[:, 1:]
        if ((least_mw @ on <= demand) & (demand + case["reserve_mw"] <= most_mw @ on)).all():
            best = min(best, sum(costs) + _dispatch_cost(case, each))
    return best
