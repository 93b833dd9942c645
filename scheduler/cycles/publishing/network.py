"""Which flows and bus prices a run stores."""

import math

import numpy as np

from scheduler.cycles.decision import Decision
from scheduler.domain.records.inputs import Job
from scheduler.domain.records.runs import BusPrice, LineFlow
from scheduler.settings import HistorySettings
from solvers.problem.network import Network

_MOST_ROWS = 20_000  # of a small network's flows and prices, in the advice of one run
_NEAR_LIMIT = 0.9  # of a line's limit


def _whole_intervals(network: Network, job: Job, settings: HistorySettings) -> int:
    """For how many of a run's first intervals every line and bus is stored."""
    if len(network.buses) > settings.small_network_buses:
        return 0
    return job.commits + _MOST_ROWS // (len(network.buses) + len(network.lines))


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def line_flows(decision: Decision, job: Job, settings: HistorySettings) -> list[LineFlow]:
    """Beyond the whole intervals, only lines that bind, are near their limit or are out."""
    if (grid := decision.plan.problem.grid) is None:
        return []
    starts = decision.plan.starts
    flow_mw = decision.solution.verdict.flow_mw
    max_mw = grid.max_mw
    congestion = decision.solution.congestion
    shadow_price = congestion.shadow_price if congestion else np.full_like(flow_mw, np.nan)
    is_kept = (np.abs(flow_mw) >= _NEAR_LIMIT * max_mw) | (np.abs(shadow_price) > 0)
    is_kept[: _whole_intervals(grid.network, job, settings)] = True
    values = (table[is_kept].tolist() for table in (flow_mw, max_mw, shadow_price))
    return [
        LineFlow(starts[t], grid.network.lines[k], mw, finite(most_mw), finite(price))
        for (t, k), mw, most_mw, price in zip(np.argwhere(is_kept).tolist(), *values, strict=True)
    ]


def bus_prices(decision: Decision, job: Job, settings: HistorySettings) -> list[BusPrice]:
    """Of the whole intervals, and of any that is committed."""
    grid = decision.plan.problem.grid
    congestion = decision.solution.congestion
    if grid is None or congestion is None:
        return []
    count = max(_whole_intervals(grid.network, job, settings), job.commits)
    return [
        BusPrice(start, bus, finite(price))
        for start, row in zip(decision.plan.starts, congestion.bus_price[:count], strict=False)
        for bus, price in zip(grid.network.buses, row.tolist(), strict=True)
    ]
