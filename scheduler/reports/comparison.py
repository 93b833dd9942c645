"""What a scenario's change comes to. The fields are the keys of `what-if --json`."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from scheduler.cycles.what_if import Outcome, Question
from scheduler.reports.wording import Clockface, amount, measure_of, rounded
from solvers.problem.priority import Kind
from solvers.problem.solution import Stop
from solvers.problem.verdict import TOLERANCE_MW

_LEAST_MWH = 1e-3  # of a member's change; less is the solver's rounding
_LEAST_COST = 0.005


@dataclass(frozen=True)
class Totals:
    cost: float
    lower_bound: float | None
    shortfall_mwh: float
    surplus_mwh: float
    starts: int
    co2_t: float

    @classmethod
    def of(cls, outcome: Outcome) -> "Totals":
        problem = outcome.problem
        solution = outcome.solution
        online = solution.online
        bound = solution.lower_bound
        return cls(
            cost=solution.cost,
            lower_bound=None if bound is None else min(bound, solution.cost),
            shortfall_mwh=float(solution.verdict.shortfall_mw.sum() * problem.interval_hours),
            surplus_mwh=float(solution.verdict.surplus_mw.sum() * problem.interval_hours),
            starts=int((online & ~problem.online_before(online) & problem.switchable).sum()),
            co2_t=float(solution.verdict.co2_t.sum()),
        )


@dataclass(frozen=True)
class MemberChange:
    unit: str
    before_mwh: float
    after_mwh: float
    moved_mwh: float  # up and down both count, so a store that only shifts its day has some


@dataclass(frozen=True)
class Comparison:
    horizon_start: datetime
    horizon_end: datetime
    before: Totals
    after: Totals
    units: list[MemberChange]  # those that change, the most first
    notes: list[str]


def compare(question: Question, before: Outcome, after: Outcome, clock: Clockface) -> Comparison:
    hours = before.problem.interval_hours
    old, new = (side.solution.setpoints_mw * hours for side in (before, after))
    moved = np.abs(new - old).sum(axis=0)
    names = before.problem.member_names
    totals = Totals.of(before), Totals.of(after)
    notes = [*_of_shortfall(question, *totals), *_of_breaches(question, before, after, clock)]
    was_cut_short = after is not before and after.solution.stop_reason == Stop.TIME_LIMIT
    if (moved.max() >= _LEAST_MWH or was_cut_short) and not _differ_in_balance(*totals):
        notes += _of_search(*totals)
    return Comparison(
        horizon_start=question.horizon.start,
        horizon_end=question.horizon.end,
        before=totals[0],
        after=totals[1],
        units=[
            MemberChange(names[k], float(old[:, k].sum()), float(new[:, k].sum()), float(moved[k]))
            for k in np.argsort(-moved, kind="stable")
            if moved[k] >= _LEAST_MWH
        ],
        notes=notes,
    )


def _differ_in_balance(before: Totals, after: Totals) -> bool:
    return abs(after.shortfall_mwh - before.shortfall_mwh) >= _LEAST_MWH


def _of_shortfall(question: Question, before: Totals, after: Totals) -> Iterator[str]:
    if not _differ_in_balance(before, after):
        return
    more_mwh = after.shortfall_mwh - before.shortfall_mwh
    change = question.change
    size = f"{rounded(abs(more_mwh))} MWh"
    more = f"{size} more" if before.shortfall_mwh else size
    if more_mwh < 0:
        yield f"The changed plan serves {size} that went unserved, and its cost includes that."
    elif after.cost < before.cost and not change.prices and change.demand_percent >= 0:
        yield f"The cost is lower only because {more} of demand go unserved. It is no saving."
    else:
        yield f"The cost leaves out the {more} of demand that go unserved."


def _of_breaches(
    question: Question, before: Outcome, after: Outcome, clock: Clockface
) -> Iterator[str]:
    """The worst of each kind that the change adds to."""
    verdict = after.solution.verdict
    for kind, total in sorted(after.breaches.items(), key=lambda pair: pair[0] != Kind.SHORTFALL):
        if total <= before.breaches[kind] + TOLERANCE_MW * len(verdict.violations):
            continue
        if kind == Kind.SHORTFALL:
            t = int(verdict.shortfall_mw.argmax())
            what = f"is up to {rounded(verdict.shortfall_mw[t])} MW short"
        elif kind == Kind.SURPLUS:
            t = int(verdict.surplus_mw.argmax())
            what = f"has a surplus of up to {rounded(verdict.surplus_mw[t])} MW"
        else:
            of_kind = (violation for violation in verdict.violations if violation.kind == kind)
            worst = max(of_kind, key=lambda violation: violation.amount_mw)
            t = worst.interval
            whose = f" for {worst.unit}" if worst.unit else ""
            what = f"breaks a limit: {kind}{whose}, by up to {rounded(worst.amount_mw)} "
            what += measure_of(kind).removesuffix("s" if worst.amount_mw == 1 else "")
        yield f"The changed plan {what}, at {clock(question.after.starts[t])}."


def _of_search(before: Totals, after: Totals) -> Iterator[str]:
    """Only the dearer side's gap could turn the difference round."""
    apart = after.cost - before.cost
    dearer, which = (after, "with") if apart > -_LEAST_COST else (before, "without")
    if dearer.lower_bound is None:
        why = "has no lower bound"
    elif max(abs(apart), _LEAST_COST) < (room := dearer.cost - dearer.lower_bound):
        why = f"might be up to {amount(room, 2)} cheaper after a longer search"
    else:
        return
    yield f"The difference in cost is not proven: the plan {which} the change {why}."
