"""HiGHS's clocks and thread pools. Time is told by a deadline that the tests set by hand."""

import math
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

from solvers import solve
from solvers.commitment.milp.programme import Milp
from solvers.commitment.statuses.candidates import appraise
from solvers.commitment.statuses.unit_commitment import unit_commitment
from solvers.dispatch.convex.bands import least_violating
from solvers.kernels.packed import pack
from solvers.model import highs as running
from solvers.model import programme
from solvers.problem.dispatch import Problem
from solvers.problem.options import Options
from solvers.problem.switching import Switching
from solvers.problem.units import Curve, Unit
from solvers.runtime.deadline import Deadline

pytestmark = pytest.mark.usefixtures("kernels")


def unit(name, price, **keys):
    return Unit(name, 2.0, 10.0, (Curve(2.0, 10.0, 5.0, price),), **keys)


ENGINES = [unit("a", 10, switching=Switching()), unit("b", 20, switching=Switching())]


def test_a_milp_begins_each_search_with_its_clock_at_zero(monkeypatch):
    """Or the programme that completes its start would find the time limit already spent."""
    uc = unit_commitment(Problem.of(ENGINES, [8, 15, 4]))
    known = appraise(uc, np.ones((2, 3), dtype=bool), Deadline())
    milp = Milp(uc, known)
    milp.relax(Deadline())
    assert milp.highs.getRunTime() > 0
    clocks = []
    run = highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda h: (clocks.append(h.getRunTime()), run(h))[1])
    for _ in range(2):
        online = milp.search(known, uc.is_open, 100, Deadline())
    assert clocks == [0, 0]
    assert online[1].tolist() == [False, True, False]


def test_the_runs_of_a_milp_share_one_time_limit(monkeypatch):
    """Each run takes 4 of 10 seconds. The first two answers are said to break a row."""
    left = [10.0]
    limits = []

    class Stepped(Deadline):
        remaining_seconds = property(lambda _: left[0])

    def add_broken(_self, _answer, _spread):
        limits.append(_self.highs.getOptions().time_limit)
        left[0] -= 4
        return len(limits) < 3

    monkeypatch.setattr(programme, "Deadline", Stepped)
    monkeypatch.setattr(programme.Programme, "_add_broken", add_broken)
    packed = pack(Problem.of([unit("a", 10, prohibited_mw=((4.0, 6.0),)), unit("b", 20)], [9]))
    least_violating(packed, np.array([[7.0, 2.0]]), 10.0)
    assert limits == [10, 6, 2]


def test_highs_adds_no_thread_and_leaves_the_caller_free_to_choose_its_own():
    def own_solve(threads):
        highs = running.new_highs()
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    def session():
        before = own_solve(3)
        solution = solve(Problem.of(ENGINES, [8]), Options(time_limit_seconds=math.inf, threads=1))
        return before, solution.cost, own_solve(4)

    with ThreadPoolExecutor(1) as thread:
        before, cost, after = thread.submit(session).result()
    assert before == after == highspy.HighsStatus.kOk
    assert cost == pytest.approx(85)
    assert running.with_fresh_clock(running.new_highs()).getOptions().threads == 1
