"""Cost curves given as points, which other tools' models take to be convex."""

from collections.abc import Sequence

_ROUNDING = 1e-6  # a share of a point's cost


def lower_hull(points: Sequence[list[float]]) -> list[list[float]]:
    """Without the points that lie above a line between two others, by more than rounding."""
    hull: list[list[float]] = []
    for point in points:
        while len(hull) > 1 and _is_above(hull[-2], hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def _is_above(left: list[float], middle: list[float], right: list[float]) -> bool:
    if not left[0] < middle[0] < right[0]:
        return False  # to be refused with the unit's keys
    on_line = left[1] + (right[1] - left[1]) * (middle[0] - left[0]) / (right[0] - left[0])
    return middle[1] - on_line > _ROUNDING * abs(middle[1])
