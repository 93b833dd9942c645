import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.kernels.limits import find_limits
from solvers.problem.dispatch import Problem
from solvers.problem.units import Curve, Unit

pytestmark = pytest.mark.usefixtures("kernels")


def corridor(up, down, zones=(), own=(0, 300), count=1, **keys):
    unit = Unit("A", *own, (Curve(*own),), up, down, zones)
    limits = find_limits(Problem.of([unit], np.zeros(count), **keys))
    return list(zip(limits.low[:, 0].tolist(), limits.high[:, 0].tolist(), strict=True))


def test_ramps_hold_against_a_derate():
    assert corridor(30, 30, count=4, initial_mw=200, max_mw=100) == [
        (170, 170),
        (140, 140),
        (110, 110),
        (80, 100),
    ]


def test_a_unit_deep_in_a_zone_leaves_by_the_quicker_way():
    zones = ((100, 200),)
    assert corridor(10, 10, zones, count=3, initial_mw=125) == [(115, 115), (105, 105), (95, 100)]
    assert corridor(40, 10, zones, count=2, initial_mw=125) == [(165, 165), (200, 205)]


def test_a_derate_below_the_minimum_gives_way():
    assert corridor(np.inf, np.inf, own=(70, 200), max_mw=30) == [(70, 70)]


@given(
    up=st.integers(0, 8),
    down=st.integers(0, 8),
    zone=st.tuples(st.integers(0, 14), st.integers(1, 6)),
    initial=st.integers(0, 20),
    ranges=st.lists(st.tuples(st.integers(0, 12), st.integers(8, 20)), min_size=1, max_size=5),
)
def test_the_corridor_is_exactly_what_feasible_paths_cover(up, down, zone, initial, ranges):
    start, end = zone[0], sum(zone)
    reached = [{initial}]
    for low, high in ranges:
        allowed = {mw for mw in range(low, high + 1) if not start < mw < end}
        reached.append({b for b in allowed if any(-down <= b - a <= up for a in reached[-1])})
    for t in range(len(ranges) - 1, 0, -1):
        reached[t] = {a for a in reached[t] if any(-down <= b - a <= up for b in reached[t + 1])}
    least, most = np.array(ranges).T[:, :, None]
    found = corridor(
        up,
        down,
        ((start, end),),
        (0, 20),
        len(ranges),
        initial_mw=initial,
        min_mw=least,
        max_mw=most,
    )
    if reached[-1]:
        assert found == [(min(outputs), max(outputs)) for outputs in reached[1:]]
    else:
        assert any(low == high for low, high in found)
