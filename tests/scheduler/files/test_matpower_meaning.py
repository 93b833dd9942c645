"""MATPOWER's cases as its own `loadcase` and optimal power flow take them."""

import math

import pytest

from scheduler.files.cases import read_case
from tests.support.reading import saved

CASE = """function mpc = small
mpc.baseMVA = 10;
mpc.bus = [1 3 0 0 0; 2 1 35 0 0];
mpc.gen = [1 0 0 0 0 1 10 1 60 0];
mpc.branch = [1 2 0 0.5 0 70 0 0 0 0 1 -9 9];
mpc.gencost = [2 0 0 2 4 0];
"""
BY_ANGLE_MW = math.pi


def read(text):
    notes = []
    case = read_case(saved(text, "case.m"), notes.append, network=True, starts=True)
    return case, [note for note in notes if note.startswith("warning")]


@pytest.mark.parametrize(
    ("text", "max_mw"),
    [
        (CASE, 70),
        (CASE + "mpc.version = '2';", BY_ANGLE_MW),
        (CASE.replace("60 0]", "60" + " 0" * 12 + "]"), BY_ANGLE_MW),
        (CASE.replace("60 0]", "60" + " 0" * 11 + "]"), 70),
    ],
)
def test_with_no_version_the_width_of_gen_tells(text, max_mw):
    assert read(text)[0].network.lines[0].max_mw == pytest.approx(max_mw)


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("mpc.A = [0 0 1]; mpc.u = 2;", "mpc.A, mpc.u"),
        ("mpc.A = sparse(1, 3, 1);", "mpc.A"),
        ("mpc.N = [0 0 1]; mpc.Cw = 5;", "mpc.N, mpc.Cw"),
        ("mpc.if.map = [1 1];", "mpc.if"),
        ("mpc.reserves.req = 5;", "mpc.reserves"),
        ("mpc.softlims.RATE_A.cost = 5;", "mpc.softlims"),
        ("mpc.dcline = ones(1, 17);", "DC lines"),
        ("mpc.bus = [1 3 0 0 0; 2 3 35 0 0];", "reference buses"),
        ("mpc.gencost = [1 0 0 3 0 0 30 300 60 400];", "not convex"),
        (
            "mpc.gen = [mpc.gen; 2 0 0 0 0 1 10 1 0 0]; mpc.gencost = [mpc.gencost; 2 0 0 2 0 8];",
            "constant cost: G2",
        ),
    ],
)
def test_what_would_change_matpowers_answer_gets_a_warning(code, said):
    (warning,) = read(CASE + code)[1]
    assert said in warning


def test_an_empty_extension_gets_none():
    assert read(CASE + "mpc.A = [];")[1] == []


def test_a_generator_with_no_limit_can_meet_the_load():
    assert read(CASE.replace("1 60 0", "1 Inf 0"))[0].units[0].max_mw == 70
