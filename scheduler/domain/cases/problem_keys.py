"""A problem as the keys of a case file: what it adds to its fleet, and the two put together.

Wherever a key of an ordinary case can say a thing, that one does, so that a checker which knows no
others still follows the run.
"""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from scheduler.domain.cases.run_keys import FOR_EVER_HOURS
from scheduler.domain.fleet.fleet import Fleet
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.switching import SOON_HOURS, Statuses

Keys = dict[str, Any]
_Entry = tuple[str, str, Any]  # whose key it is, the key, and its value
_BY_NAME = ("members", "buses", "lines")
# Of a member in a fleet file. The run has its own say on each.
_OVERRULED = (
    "initial_mw",
    "initially_on_hours",
    "initially_off_hours",
    "available_mw",
    "must_run_mw",
    "inflow_mw",
)


def problem_keys(problem: Problem) -> Keys:
    """What the fleet does not tell. The keys of `members`, `buses` and `lines` are by name."""
    names, grid = problem.member_names, problem.grid
    of_members = [*_of_units(problem), *_of_statuses(problem), *_of_stores(problem)]
    if trade := problem.trade:
        cap_mw = np.maximum(trade.max_import_mw, trade.max_export_mw)
        rated_mw = [max(tie.max_import_mw, tie.max_export_mw) for tie in trade.ties]
        of_members += _lists(names[problem.tie_columns], "available_mw", cap_mw, cap_mw < rated_mw)
    if (pinned_mw := problem.pinned_mw) is not None:
        of_members += _lists(names, "pinned_mw", pinned_mw, ~np.isnan(pinned_mw))
    keys = {
        "interval_minutes": round(60 * problem.interval_hours),
        "commits": problem.commits,
        "demand_mw": problem.demand_mw.tolist(),
        "reserve_mw": _series(problem.reserve_mw),
        "prices": {name: _series(price) for name, price in problem.prices.items()},
        "members": _by_name(of_members),
    }
    if grid:
        own_mw, cap_mw = grid.own_demand_mw, grid.derated_mw
        keys["buses"] = _by_name(_lists(grid.network.buses, "demand_mw", own_mw, ~np.isnan(own_mw)))
        keys["lines"] = _by_name(
            _lists(grid.network.lines, "available_mw", cap_mw, np.isfinite(cap_mw))
        )
    return keys


def case_keys(fleet: Fleet, added: Keys) -> Keys:
    """A whole case, from a fleet and the `problem_keys` of one of its problems."""
    keys: Keys = json.loads(fleet.to_json())
    for kind in {"units", "storage", "ties"} & set(keys):
        keys[kind] = [member_keys(own, added) for own in keys[kind]]
    for kind in {"buses", "lines"} & set(network := keys.get("network", {})):
        network[kind] = [own | added[kind].get(own["name"], {}) for own in network[kind]]
    return {key: own for key, own in added.items() if key not in _BY_NAME and own != {}} | {
        key: own for key, own in keys.items() if key != "prices"
    }


def member_keys(in_fleet: Keys, added: Keys) -> Keys:
    kept = {key: value for key, value in in_fleet.items() if key not in _OVERRULED}
    return {**kept, **added["members"].get(in_fleet["name"], {})}


def _series(values: Floats) -> float | list[float]:
    return float(values[0]) if np.ptp(values) == 0 else list(values.tolist())


def _by_name(entries: Sequence[_Entry]) -> dict[str, Keys]:
    found: dict[str, Keys] = {}
    for name, key, value in entries:
        found.setdefault(name, {})[key] = value
    return found


def _lists(names: Sequence[str], key: str, values: Floats, matters: Bools) -> list[_Entry]:
    """Never one number, which `fleet load` would take to hold for good."""
    chosen = np.flatnonzero(matters.any(axis=0)).tolist()
    return [(names[i], key, values[:, i].tolist()) for i in chosen]


def _numbers(names: Sequence[str], key: str, values: Floats) -> list[_Entry]:
    pairs = zip(names, values.tolist(), strict=False)
    return [(name, key, value) for name, value in pairs if math.isfinite(value)]


def _of_units(problem: Problem) -> Iterator[_Entry]:
    names, is_back = problem.member_names, problem.initially_out
    is_capped = problem.out | (problem.max_mw < [unit.max_mw for unit in problem.units])
    cap_mw = np.where(problem.out | (problem.max_mw > 0), problem.max_mw, 1.0)  # 0 is an outage
    yield from _lists(names, "available_mw", cap_mw, is_capped)
    yield from _lists(names, "must_run_mw", problem.min_mw * problem.must_run, problem.must_run)
    # From an `initial_mw` of 0 a unit would have one ramp step, and it may return at its minimum.
    origin_mw = np.where(is_back & (problem.initial_mw == 0), np.nan, problem.initial_mw)
    yield from _numbers(names, "initial_mw", origin_mw)
    yield from ((names[i], "initially", "out") for i in np.flatnonzero(is_back))
    for key in ("first_rise_mw", "first_fall_mw", "final_mw"):
        yield from _numbers(names, key, getattr(problem, key))


def _of_statuses(problem: Problem) -> Iterator[_Entry]:
    if (statuses := problem.statuses) is None:
        return
    was_on, minutes = problem.was_on, round(60 * problem.interval_hours)
    for i in np.flatnonzero(problem.switchable).tolist():
        unit, mw, hours = problem.units[i], problem.initial_mw[i], float(statuses.lasted_hours[i])
        if math.isnan(was_on[i]):
            yield from [(unit.name, "initially", "unknown")] * (not math.isnan(mw))
        elif math.isfinite(hours) or np.sign(mw) != was_on[i] or problem.initially_out[i]:
            key = "initially_on_hours" if was_on[i] else "initially_off_hours"
            yield unit.name, key, min(hours, FOR_EVER_HOURS)
        notice_hours = unit.switching.notice_hours if unit.switching else 0.0
        for key, value in _of_starts(statuses, i, notice_hours, minutes).items():
            yield unit.name, key, value


def _of_starts(statuses: Statuses, i: int, notice_hours: float, minutes: int) -> Keys:
    """The notice reaches to the first interval in which the unit may start, firm or not."""
    may_start, keys = statuses.may_start[:, i], Keys()
    first = int(np.append(may_start, True).argmax()) if notice_hours else 0
    if first != (np.arange(len(may_start)) * minutes / 60 < notice_hours - SOON_HOURS).sum():
        keys["start_notice_minutes"] = float(first * minutes)
    intervals = {
        "may_not_start": first + np.flatnonzero(~may_start[first:]),
        "must_be_on": np.flatnonzero(statuses.must_be_on[:, i]),
        "must_be_off": np.flatnonzero(
            np.append(statuses.must_be_off[:, i], statuses.stops_after[i])
        ),
    }
    return keys | {key: own.tolist() for key, own in intervals.items() if len(own)}


def _of_stores(problem: Problem) -> Iterator[_Entry]:
    if (storage := problem.storage) is None:
        return
    names = problem.member_names[problem.store_columns]
    for key in ("initial_mwh", "final_mwh", "first_mw"):
        yield from _numbers(names, key, getattr(storage, key))
    yield from _lists(names, "inflow_mw", storage.inflow_mw, storage.inflow_mw != 0)
    in_mw, out_mw = storage.max_charge_mw, storage.max_discharge_mw
    rated_in, rated_out = np.array(
        [(store.max_charge_mw, store.max_discharge_mw) for store in storage.stores]
    ).T
    cap_mw = np.where(out_mw < rated_out, out_mw, np.maximum(in_mw, out_mw))
    yield from _lists(names, "available_mw", cap_mw, cap_mw < np.maximum(rated_in, rated_out))
    yield from _lists(names, "available_charge_mw", in_mw, np.minimum(cap_mw, rated_in) != in_mw)
