"""A problem as the keys of a case file: what it adds to its fleet, and the two put together.

Wherever a key of an ordinary case can say a thing, that one does, so that a checker which knows no
others still follows the run.
"""

import json
from collections.abc import Iterable

import numpy as np

from scheduler.domain.cases.run_case import RUN_KINDS
from scheduler.domain.cases.run_keys import Entry, Keys, list_entries
from scheduler.domain.fleet.fleet import Fleet
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem

__all__ = ["Keys", "case_keys", "member_keys", "problem_keys"]

_BY_NAME = ("members", "buses", "lines")
_OVERRULED = {key for kind in RUN_KINDS for key in kind.overruled_keys}


def problem_keys(problem: Problem) -> Keys:
    """What the fleet does not tell. The keys of `members`, `buses` and `lines` are by name."""
    of_members = [entry for kind in RUN_KINDS for entry in kind.exported(problem)]
    if (pins_mw := problem.pinned_mw) is not None:
        of_members += list_entries(problem.member_names, "pinned_mw", pins_mw, ~np.isnan(pins_mw))
    keys = {
        "interval_minutes": round(60 * problem.interval_hours),
        "commits": problem.commits,
        "demand_mw": problem.demand_mw.tolist(),
        "reserve_mw": _series(problem.reserve_mw),
        "prices": {name: _series(price) for name, price in problem.prices.items()},
        "members": _by_name(of_members),
    }
    if grid := problem.grid:
        mw = grid.own_demand_mw
        keys["buses"] = _by_name(list_entries(grid.network.buses, "demand_mw", mw, ~np.isnan(mw)))
        mw = grid.derated_mw
        keys["lines"] = _by_name(
            list_entries(grid.network.lines, "available_mw", mw, np.isfinite(mw))
        )
    return keys


def case_keys(fleet: Fleet, added: Keys) -> Keys:
    """A whole case, from a fleet and the `problem_keys` of one of its problems."""
    keys: Keys = json.loads(fleet.to_json())
    keys.pop("prices", None)
    for key in {kind.listed_in for kind in RUN_KINDS} & set(keys):
        keys[key] = [member_keys(member, added) for member in keys[key]]
    network = keys.get("network", {})
    for key in {"buses", "lines"} & set(network):
        network[key] = [table | added[key].get(table["name"], {}) for table in network[key]]
    return {
        key: value for key, value in added.items() if key not in _BY_NAME and value != {}
    } | keys


def member_keys(in_fleet: Keys, added: Keys) -> Keys:
    kept = {key: value for key, value in in_fleet.items() if key not in _OVERRULED}
    return {**kept, **added["members"].get(in_fleet["name"], {})}


def _series(values: Floats) -> float | list[float]:
    return float(values[0]) if np.ptp(values) == 0 else list(values.tolist())


def _by_name(entries: Iterable[Entry]) -> dict[str, Keys]:
    tables: dict[str, Keys] = {}
    for name, key, value in entries:
        tables.setdefault(name, {})[key] = value
    return tables
