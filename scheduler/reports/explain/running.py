"""Why a unit is on, or off."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from scheduler.domain.fleet.fleet import Fleet
from scheduler.reports.explain import sources
from scheduler.reports.explain.costs import Costs, delivered_share
from scheduler.reports.explain.facts import Facts
from scheduler.reports.explain.unit_limits import previous_mw
from scheduler.reports.explain.words import NEAR_MW, figure, money, mw, the_price
from solvers.problem.features import Feature
from solvers.problem.solution import Shortcut, Stop
from solvers.problem.switching import Switching
from solvers.problem.units import Unit

_HOUR = timedelta(hours=1)
_LONGEST_HOURS = 100_000  # a minimum time beyond this has no end worth a date
_AT_ITS_MOST = ("maximum", "available_maximum", "ramp_up", "start")  # so no line holds it back


def why_on(facts: Facts, costs: Costs) -> list[str]:
    if (switching := costs.unit.switching) is None:
        return ["It is not switchable, so it runs unless it is out."]
    rules = list(_rules_for_on(facts, costs.unit, switching))
    if rules:
        return [f"It is on, since {'; and '.join(rules)}.", _next_change(facts)]
    return [_worth_running(facts, costs, switching), _of_fast_run(facts), _next_change(facts)]


def why_off(facts: Facts, costs: Costs) -> list[str]:
    switching = costs.unit.switching or Switching()
    rules = list(_rules_for_off(facts, switching))
    barred = f"This run could not start it, since {'; and '.join(rules)}." if rules else ""
    if (pin := sources.pin_of(facts)) and pin.mw == 0:
        return [barred, _next_change(facts)]
    worth = _worth_starting(facts, costs, switching, is_free=not rules)
    return [barred, worth, "" if rules else _of_fast_run(facts), _next_change(facts)]


def cap_mw(facts: Facts, name: str, rated_mw: float) -> float:
    """The most that a member could give; its rating, if the run's problem is gone."""
    caps_mw = facts.posed("available_mw", name)
    return min(caps_mw[facts.t], rated_mw) if caps_mw else rated_mw


def held_reserve_mw(facts: Facts, unit: Unit) -> float | None:
    """None if the records cannot tell."""
    if unit.prohibited_mw or sources.pin_of(facts):
        return 0.0
    if facts.problem is None or facts.fleet.reserve_within_ramp:
        return None
    return max(min(cap_mw(facts, unit.name, unit.max_mw) - facts.mw, unit.max_reserve_mw), 0.0)


def _minimum_time(facts: Facts, hours: float, began: str, must: str, key: str) -> Iterator[str]:
    if (since := facts.since) and (facts.span.start - since) / _HOUR < hours:
        until = f", until {facts.clock(since + hours * _HOUR)}" if hours < _LONGEST_HOURS else ""
        yield f"it {began} at {facts.clock(since)} and must {must} {figure(hours)} h{until} ({key})"


def _rules_for_on(facts: Facts, unit: Unit, switching: Switching) -> Iterator[str]:
    is_starting = facts.has_just_switched
    if (pin := sources.pin_of(facts)) and pin.mw > 0:
        yield "it is pinned"
    if (must_mw := facts.posed("must_run_mw")) and must_mw[facts.t]:
        yield f"it must run, {sources.of_must_run(facts, must_mw[facts.t])}"
    if facts.t in (facts.posed("must_be_on") or ()):
        yield "its start was firm" if is_starting else "it was committed on before this revision"
    if not is_starting:
        yield from _minimum_time(facts, switching.min_up_hours, "started", "run", "min_up_hours")
        before_mw = previous_mw(facts)
        if before_mw and before_mw > (most_mw := unit.stop_limit_mw(facts.hours)) + NEAR_MW:
            yield f"it comes from {mw(before_mw)}, and can stop only from {mw(most_mw)}"
    fleet = facts.fleet
    others = [n for n, row in facts.everyone.items() if row.online]
    others.remove(unit.name)
    yield from _groups_that_need(fleet, unit.name, others)
    result = facts.result
    rated_mw = {keys.name: keys.max_mw for keys in fleet.units}
    rated_mw |= {store.name: store.max_discharge_mw for store in fleet.storage}
    rated_mw |= {tie.name: tie.max_import_mw for tie in fleet.ties}
    most_mw = sum(cap_mw(facts, name, rated_mw[name]) for name in others)
    held_mw = held_reserve_mw(facts, unit)
    if most_mw < result.demand_mw + result.reserve_mw - NEAR_MW:
        reserve = f" and {mw(result.reserve_mw)} of reserve" if result.reserve_mw else ""
        yield (
            f"the others that are on have at most {mw(most_mw)}, "
            f"for {mw(result.demand_mw)} of demand{reserve}"
        )
    elif held_mw and (rest_mw := result.held_reserve_mw - held_mw) < result.reserve_mw - NEAR_MW:
        yield (
            f"the others hold only {mw(max(rest_mw, 0.0))} of the {mw(result.reserve_mw)} "
            "of reserve that is asked for"
        )
    elif result.shortfall_mw and (fleet.network is None or facts.limit in _AT_ITS_MOST):
        yield f"demand is {mw(result.shortfall_mw)} short even with it"


def _groups_that_need(fleet: Fleet, name: str, others_on: list[str]) -> Iterator[str]:
    names = fleet.member_names
    for limit in fleet.constraints_over(1):
        group = {names[i] for i in limit.counted_members(len(names))}
        count = len(group.intersection(others_on))
        if limit.feature == Feature.UNITS_ON and name in group and count < limit.at_least[0]:
            yield (
                f"{limit.kind} asks for {limit.at_least[0]:.0f} of the group {limit.names[0]}, "
                f"which has {count or 'none'} on without it"
            )


def _rules_for_off(facts: Facts, switching: Switching) -> Iterator[str]:
    if facts.t in (facts.posed("must_be_off") or ()):
        yield "it was committed off before this revision"
    if facts.has_just_switched:  # it stops here, and could have run on
        return
    yield from _minimum_time(facts, switching.min_down_hours, "went off", "rest", "min_down_hours")
    ahead_hours = max((facts.span.start - facts.rows.run.started_at) / _HOUR, 0.0)
    if ahead_hours < switching.notice_hours:
        yield (
            f"it needs {figure(60 * switching.notice_hours)} minutes' notice (start_notice_minutes)"
            f", and the run was made {figure(round(60 * ahead_hours))} minutes ahead"
        )


def _a_start_costs(switching: Switching) -> str:
    costs = sorted({cost for _, cost in switching.start_costs} or {0.0})
    if costs == [0]:
        return "a start costs nothing"
    return f"a start costs {money(costs[0])}" + (f" to {money(costs[-1])}" if costs[1:] else "")


def _worth_running(facts: Facts, costs: Costs, switching: Switching) -> str:
    if facts.price is None:
        return "No rule on record keeps it on."
    cost = float(costs.hourly(np.array([facts.mw]))[facts.t, 0])
    margin = facts.price * delivered_share(facts) * facts.mw - cost
    if margin >= -0.005:
        return f"It is on by choice: at that price it earns {money(margin)} an hour over its cost."
    rest_hours = switching.min_down_hours
    rest = f", and after a stop it must rest {figure(rest_hours)} h" if rest_hours else ""
    stop = f", a stop costs {money(switching.stop_cost)}" if switching.stop_cost else ""
    return (
        f"No rule on record keeps it on. At that price it earns {money(-margin)} an hour less than "
        f"it costs, but the price holds only for a small change; "
        f"{_a_start_costs(switching)}{stop}{rest}.{_of_time_limit(facts)}"
    )


def _worth_starting(facts: Facts, costs: Costs, switching: Switching, *, is_free: bool) -> str:
    """At the plan's prices, which the unit's own output could only lower.

    margin[t] = hours * max over outputs p of (price[t] * p - cost[t](p)). A start pays only if the
    unbroken stretch of positive margins around this interval adds up to more than it costs.
    """
    outputs = costs.outputs()
    t = facts.t
    if not len(outputs := outputs[outputs > 0]):
        return ""
    hourly = costs.hourly(outputs)
    average = (hourly[t] / outputs).round(6)
    best = int(np.flatnonzero(average == average.min())[-1])
    figures = (
        f"At best its output costs {money(hourly[t, best] / outputs[best])} a MWh, "
        f"at {mw(outputs[best])}, and {the_price(facts)}"
    )
    margin = (facts.power_prices[:, None] * outputs - hourly).max(axis=1) * facts.hours
    if facts.price is None:
        return f"{figures}."
    if margin[t] <= 0:
        return f"{figures}, so it is not worth running; {_a_start_costs(switching)}."
    losing = np.flatnonzero(~(margin > 0))
    first, end = losing[losing < t].max(initial=-1) + 1, losing[losing > t].min(initial=len(margin))
    gain = margin[first:end].sum()
    until = facts.trajectory[end - 1].interval_start + facts.hours * _HOUR
    since = facts.trajectory[first].interval_start
    text = (
        f"{figures}. From {facts.clock(since)} to {facts.clock(until)} "
        f"it would earn up to {money(gain)} at the plan's prices, and {_a_start_costs(switching)}"
    )
    is_whole = facts.problem is not None and not np.isnan(margin[first : end + 1]).any()
    needs_start = not any(row.online for row in facts.trajectory[max(first - 1, 0) : end + 1])
    if is_whole and needs_start and gain <= min((c for _, c in switching.start_costs), default=0.0):
        return f"{text}, so that is not worth a start."
    if not is_free:
        return f"{text}."
    return (
        f"{text}. No rule on record keeps it off; running, it would lower the price."
        f"{_of_time_limit(facts)}"
    )


def _of_time_limit(facts: Facts) -> str:
    """For what neither a rule nor the prices account for."""
    if facts.rows.run.stop_reason != Stop.TIME_LIMIT:
        return ""
    return " The search ended at its time limit, so a cheaper plan may exist."


def _of_fast_run(facts: Facts) -> str:
    run = facts.rows.run
    if run.kind == "fast" or run.method in (Shortcut.PREVIOUS_PLAN, Shortcut.FIRST_SCHEDULE):
        return "A run without a search keeps the last plan's starts, wherever they serve."
    return ""


def _next_change(facts: Facts) -> str:
    later = next(
        (row for row in facts.trajectory[facts.t :] if row.online != facts.row.online), None
    )
    if later is None:
        return ""
    state = "on" if later.online else "off"
    return f"The run planned it {state} from {facts.clock(later.interval_start)}."
