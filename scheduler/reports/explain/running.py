"""Why a unit is on, or off."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from scheduler.reports.explain import sources
from scheduler.reports.explain.costs import Costs, delivered_share
from scheduler.reports.explain.evidence import Evidence
from scheduler.reports.explain.unit_limits import origin_of
from scheduler.reports.explain.words import NEAR_MW, figure, money, mw, the_price
from solvers.problem.solution import Shortcut, Stop
from solvers.problem.switching import Switching
from solvers.problem.units import Unit

_HOUR = timedelta(hours=1)
_LONGEST_HOURS = 100_000  # a minimum time beyond this has no end worth a date
_AT_ITS_MOST = ("maximum", "available_maximum", "ramp_up", "start")  # so no line holds it back


def why_on(seen: Evidence, costs: Costs) -> list[str]:
    if (own := costs.unit.switching) is None:
        return ["It is not switchable, so it runs unless it is out."]
    rules = list(_rules_for_on(seen, costs.unit, own))
    if rules:
        return [f"It is on, since {'; and '.join(rules)}.", _next_change(seen)]
    return [_worth_running(seen, costs, own), _of_fast_run(seen), _next_change(seen)]


def why_off(seen: Evidence, costs: Costs) -> list[str]:
    own = costs.unit.switching or Switching()
    rules = list(_rules_for_off(seen, own))
    said = f"This run could not start it, since {'; and '.join(rules)}." * bool(rules)
    if (pin := sources.pin_of(seen)) and pin.mw == 0:
        return [said, _next_change(seen)]
    worth = _worth_starting(seen, costs, own, is_free=not rules)
    return [said, worth, "" if rules else _of_fast_run(seen), _next_change(seen)]


def cap_mw(seen: Evidence, name: str, rated_mw: float) -> float:
    """The most that a member could give; its rating, if the run's problem is gone."""
    caps_mw = seen.posed("available_mw", name)
    return min(caps_mw[seen.t], rated_mw) if caps_mw else rated_mw


def held_reserve_mw(seen: Evidence, unit: Unit) -> float | None:
    """None if the records cannot tell."""
    if unit.prohibited_mw or sources.pin_of(seen):
        return 0.0
    if seen.problem is None or seen.fleet.reserve_within_ramp:
        return None
    return max(min(cap_mw(seen, unit.name, unit.max_mw) - seen.mw, unit.max_reserve_mw), 0.0)


def _minimum_time(seen: Evidence, hours: float, began: str, must: str, key: str) -> Iterator[str]:
    if (since := seen.since) and (seen.span.start - since) / _HOUR < hours:
        until = f", until {seen.clock(since + hours * _HOUR)}" if hours < _LONGEST_HOURS else ""
        yield f"it {began} at {seen.clock(since)} and must {must} {figure(hours)} h{until} ({key})"


def _rules_for_on(seen: Evidence, unit: Unit, own: Switching) -> Iterator[str]:
    since, result = seen.since, seen.result
    is_starting = since is not None and since >= seen.span.start
    if (pin := sources.pin_of(seen)) and pin.mw > 0:
        yield "it is pinned"
    if (must_mw := seen.posed("must_run_mw")) and must_mw[seen.t]:
        least_mw = must_mw[seen.t]
        yield f"it must run, {sources.of_must_run(seen, least_mw)}"
    if seen.t in (seen.posed("must_be_on") or ()):
        yield "its start was firm" if is_starting else "it was committed on before this revision"
    if not is_starting:
        yield from _minimum_time(seen, own.min_up_hours, "started", "run", "min_up_hours")
        before_mw = seen.trajectory[seen.t - 1].setpoint_mw if seen.t else origin_of(seen).output_mw
        if before_mw and before_mw > (most_mw := unit.stop_limit_mw(seen.hours)) + NEAR_MW:
            yield f"it comes from {mw(before_mw)}, and can stop only from {mw(most_mw)}"
    fleet, others = seen.fleet, [n for n, row in seen.everyone.items() if row.online]
    others.remove(unit.name)
    if fewest := fleet.min_online.get(unit.group or "", 0):
        group = {each.name for each in fleet.units if each.group == unit.group}
        if (count := len(group.intersection(others))) < fewest:
            yield (
                f"min_online asks for {fewest} of the group {unit.group}, "
                f"which has {count or 'none'} on without it"
            )
    rated_mw = {each.name: each.max_mw for each in fleet.units}
    rated_mw |= {each.name: each.max_discharge_mw for each in fleet.storage}
    rated_mw |= {each.name: each.max_import_mw for each in fleet.ties}
    most_mw = sum(cap_mw(seen, name, rated_mw[name]) for name in others)
    held_mw = held_reserve_mw(seen, unit)
    if most_mw < result.demand_mw + result.reserve_mw - NEAR_MW:
        reserve = f" and {mw(result.reserve_mw)} of reserve" * bool(result.reserve_mw)
        yield (
            f"the others that are on have at most {mw(most_mw)}, "
            f"for {mw(result.demand_mw)} of demand{reserve}"
        )
    elif held_mw and (rest_mw := result.held_reserve_mw - held_mw) < result.reserve_mw - NEAR_MW:
        yield (
            f"the others hold only {mw(max(rest_mw, 0.0))} of the {mw(result.reserve_mw)} "
            "of reserve that is asked for"
        )
    elif result.shortfall_mw and (fleet.network is None or seen.limit in _AT_ITS_MOST):
        yield f"demand is {mw(result.shortfall_mw)} short even with it"


def _rules_for_off(seen: Evidence, own: Switching) -> Iterator[str]:
    since = seen.since
    if seen.t in (seen.posed("must_be_off") or ()):
        yield "it was committed off before this revision"
    if since is not None and since >= seen.span.start:  # it stops here, and could have run on
        return
    yield from _minimum_time(seen, own.min_down_hours, "went off", "rest", "min_down_hours")
    ahead_hours = max((seen.span.start - seen.rows.run.started_at) / _HOUR, 0.0)
    if ahead_hours < own.notice_hours:
        yield (
            f"it needs {figure(60 * own.notice_hours)} minutes' notice (start_notice_minutes), "
            f"and the run was made {figure(round(60 * ahead_hours))} minutes ahead"
        )


def _a_start_costs(own: Switching) -> str:
    costs = sorted({cost for _, cost in own.start_costs} or {0.0})
    if costs == [0]:
        return "a start costs nothing"
    return f"a start costs {money(costs[0])}" + f" to {money(costs[-1])}" * (len(costs) > 1)


def _worth_running(seen: Evidence, costs: Costs, own: Switching) -> str:
    if seen.price is None:
        return "No rule on record keeps it on."
    cost = float(costs.hourly(np.array([seen.mw]))[seen.t, 0])
    margin = seen.price * delivered_share(seen) * seen.mw - cost
    if margin >= -0.005:
        return f"It is on by choice: at that price it earns {money(margin)} an hour over its cost."
    rest = f", and after a stop it must rest {figure(own.min_down_hours)} h" * bool(
        own.min_down_hours
    )
    stop = f", a stop costs {money(own.stop_cost)}" * bool(own.stop_cost)
    return (
        f"No rule on record keeps it on. At that price it earns {money(-margin)} an hour less than "
        f"it costs, but the price holds only for a small change; "
        f"{_a_start_costs(own)}{stop}{rest}.{_of_time_limit(seen)}"
    )


def _worth_starting(seen: Evidence, costs: Costs, own: Switching, *, is_free: bool) -> str:
    """At the plan's prices, which the unit's own output could only lower."""
    outputs, t = costs.outputs(), seen.t
    if not len(outputs := outputs[outputs > 0]):
        return ""
    hourly = costs.hourly(outputs)
    average = (hourly[t] / outputs).round(6)
    best = int(np.flatnonzero(average == average.min())[-1])
    figures = (
        f"At best its output costs {money(hourly[t, best] / outputs[best])} a MWh, "
        f"at {mw(outputs[best])}, and {the_price(seen)}"
    )
    margin = (seen.power_prices[:, None] * outputs - hourly).max(axis=1) * seen.hours
    if seen.price is None:
        return f"{figures}."
    if margin[t] <= 0:
        return f"{figures}, so it is not worth running; {_a_start_costs(own)}."
    losing = np.flatnonzero(~(margin > 0))
    first, end = losing[losing < t].max(initial=-1) + 1, losing[losing > t].min(initial=len(margin))
    gain, until = (
        margin[first:end].sum(),
        seen.trajectory[end - 1].interval_start + seen.hours * _HOUR,
    )
    since = seen.trajectory[first].interval_start
    text = (
        f"{figures}. From {seen.clock(since)} to {seen.clock(until)} "
        f"it would earn up to {money(gain)} at the plan's prices, and {_a_start_costs(own)}"
    )
    is_whole = seen.problem is not None and not np.isnan(margin[first : end + 1]).any()
    needs_start = not any(row.online for row in seen.trajectory[max(first - 1, 0) : end + 1])
    if is_whole and needs_start and gain <= min((c for _, c in own.start_costs), default=0.0):
        return f"{text}, so that is not worth a start."
    if not is_free:
        return f"{text}."
    return (
        f"{text}. No rule on record keeps it off; running, it would lower the price."
        f"{_of_time_limit(seen)}"
    )


def _of_time_limit(seen: Evidence) -> str:
    """For what neither a rule nor the prices account for."""
    is_cut_short = seen.rows.run.stop_reason == Stop.TIME_LIMIT
    return is_cut_short * " The search ended at its time limit, so a cheaper plan may exist."


def _of_fast_run(seen: Evidence) -> str:
    run = seen.rows.run
    is_fast = run.kind == "fast" or run.method in (Shortcut.PREVIOUS_PLAN, Shortcut.FIRST_SCHEDULE)
    return is_fast * "A run without a search keeps the last plan's starts, wherever they serve."


def _next_change(seen: Evidence) -> str:
    later = next((row for row in seen.trajectory[seen.t :] if row.online != seen.row.online), None)
    if later is None:
        return ""
    state = "on" if later.online else "off"
    return f"The run planned it {state} from {seen.clock(later.interval_start)}."
