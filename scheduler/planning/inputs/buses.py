"""The demand at each bus (dispatch rule 8).

A bus with a forecast takes it, and the others share the rest. Of 150 MW in all, a city with a
forecast of 90 takes 90, and two towns with shares of 1 and 2 take 20 and 40.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from scheduler.domain.calendar.times import floor_to, iso
from scheduler.domain.fleet.network_keys import NetworkKeys
from scheduler.domain.measures import is_usable
from scheduler.domain.records.inputs import Forecast, Notice
from scheduler.domain.records.series import NamedRows, Rows
from scheduler.planning.inputs.demand import Demand, NoForecastError, forecast_demand
from solvers.problem.arrays import Bools, Floats

_ROUNDING = 1e-3  # of the total: by this much, the buses' forecasts may miss it without a notice


@dataclass(frozen=True, eq=False)
class BusDemand:
    bus_mw: Floats  # (T, B): NaN where a bus takes its share
    demand: Sequence[Demand]  # in all
    notices: Sequence[Notice]


class BusForecast:
    """The buses' forecasts, for as many of `starts` as come before a long hole in any."""

    def __init__(
        self,
        network: NetworkKeys,
        rows: NamedRows,
        starts: Sequence[datetime],
        interval: timedelta,
        max_hole: timedelta,
        needed: int,
    ) -> None:
        """The first `needed` intervals must be planned, whatever is missing."""
        self._network = network
        self._interval = interval
        self._max_hole = max_hole
        self._share = np.array([bus.demand_share for bus in network.buses])
        self._fixed_mw = network.bus_demand_mw(1)[0]
        self._forecast_mw = np.full((len(starts), len(network.buses)), np.nan)
        self._faults: dict[tuple[str, str], list[tuple[datetime, str]]] = {}
        self.starts = list(starts)
        stray = {t for t in set().union(*rows.values()) if floor_to(t, interval) != t}
        for name, bus_rows in rows.items():
            if (bus := network.bus_numbers.get(name)) is not None:
                self._take(bus, name, bus_rows, needed)
            if stray and (ignored := stray.intersection(bus_rows)):
                text = "starts no interval, and is ignored"
                self._note("forecast_off_grid", text, min(ignored), name)
        self._forecast_mw = self._forecast_mw[: len(self.starts)]

    def _take(self, bus: int, name: str, rows: Rows, needed: int) -> None:
        starts = self.starts
        mw = self._forecast_mw[:, bus]
        if all(map(is_usable, given := [rows.get(start) for start in starts])):
            mw[: len(starts)] = given
            return
        first = self._first_forecast(bus, name, rows)
        forecast = {start: Forecast(value) for start, value in rows.items()}
        known = forecast_demand(forecast, starts[first:], self._interval, self._max_hole)
        end = first + len(known)
        mw[first:end] = [demand.demand_mw for demand in known]
        if holes := [demand.start for demand in known if not is_usable(rows.get(demand.start))]:
            self._note("forecast_interpolated", "is interpolated", holes[0], name)
        if end < needed:
            self._hold(bus, name, rows, end)
        elif end < len(starts):
            self.starts = starts[:end]

    def _first_forecast(self, bus: int, name: str, rows: Rows) -> int:
        """Until its forecast begins, a bus is as the fleet file has it."""
        begins = min((start for start, mw in rows.items() if is_usable(mw)), default=None)
        first = sum(begins is None or start < begins for start in self.starts)
        is_faulty = any(start in rows for start in self.starts[:first])
        is_in_file = self._share[bus] or not np.isnan(self._fixed_mw[bus])
        if begins and first and not is_in_file and (is_faulty or not self._share.any()):
            self._forecast_mw[:first, bus] = rows[begins]
            self._note("forecast_missing", "is missing, so the next holds", self.starts[0], name)
        elif is_faulty:
            text = "is unusable, so the fleet file tells"
            self._note("forecast_missing", text, self.starts[0], name)
        return first

    def _hold(self, bus: int, name: str, rows: Rows, first: int) -> None:
        """From an interval that must be planned, the last usable row holds until the next."""
        usable = sorted((start, mw) for start, mw in rows.items() if is_usable(mw))
        for t, start in enumerate(self.starts[first:], first):
            self._forecast_mw[t, bus] = next(mw for since, mw in reversed(usable) if since <= start)
        self._note("forecast_missing", "is missing, so the last holds", self.starts[first], name)

    @property
    def uses_stand_ins(self) -> bool:
        return any(kind == "forecast_missing" for kind, _ in self._faults)

    def _note(self, kind: str, text: str, start: datetime, name: str) -> None:
        self._faults.setdefault((kind, text), []).append((start, name))

    def _notices(self) -> list[Notice]:
        """One for each cause, since a feed fails for all of its buses at once."""
        notices = []
        for (kind, text), faults in self._faults.items():
            start, name = min(faults)
            more = len(faults) - 1
            likewise = f"; likewise at {more:,} more" if more else ""
            message = f"at {iso(start)} the forecast for bus {name!r} {text}{likewise}"
            notices.append(Notice(kind, message, start, name))
        return notices

    @property
    def _bus_mw(self) -> Floats:
        return np.where(np.isnan(self._forecast_mw), self._fixed_mw, self._forecast_mw)

    @property
    def _is_shared(self) -> Bools:
        """(T,): whether some bus is left to take a share."""
        is_shared: Bools = np.isnan(self._bus_mw) @ self._share > 0
        return is_shared

    def with_totals(self, forecast: Mapping[datetime, Forecast]) -> dict[datetime, Forecast]:
        """Where the buses' forecasts leave nothing to share, there need be none for the total."""
        is_whole = ~self._is_shared & ~np.isnan(self._forecast_mw).all(axis=1)
        totals_mw = np.nansum(self._bus_mw, axis=1).tolist()
        completed = dict(forecast)
        for t in np.flatnonzero(is_whole):
            row = completed.get(start := self.starts[t], Forecast(None))
            if not is_usable(row.demand_mw):
                completed[start] = replace(row, demand_mw=totals_mw[t])
        return completed

    def place(self, demand: Sequence[Demand]) -> BusDemand:
        """The total gives way to the buses where they exceed it, or leave none to share it."""
        total_mw = np.array([total.demand_mw for total in demand])
        bus_mw = self._bus_mw[: len(demand)]
        is_shared = self._is_shared[: len(demand)]
        if not self._network.shares_demand:
            bus_mw = self._scaled(bus_mw, total_mw)
        for t in np.flatnonzero(np.isnan(bus_mw).all(axis=1) & ~is_shared & (total_mw > 0))[:1]:
            raise NoForecastError(
                f"nothing tells which buses have the demand at {iso(demand[t].start)}; give them "
                "a demand_share, or store a forecast with `dispatchd forecast import --by-bus FILE`"
            )
        bus_mw[~is_shared] = np.nan_to_num(bus_mw[~is_shared])
        of_buses_mw = np.nansum(bus_mw, axis=1)
        notices = self._notices()
        placed_mw = np.where(is_shared, np.maximum(total_mw, of_buses_mw), of_buses_mw)
        for t in np.flatnonzero(np.abs(placed_mw - total_mw) > _ROUNDING * total_mw)[:1]:
            message = (
                f"the buses' own demand comes to {placed_mw[t]:g} MW at {iso(demand[t].start)}, "
                f"and takes the place of the total of {total_mw[t]:g}"
            )
            notices.append(Notice("bus_demand_differs", message, demand[t].start))
        placed = zip(demand, placed_mw.tolist(), strict=True)
        return BusDemand(bus_mw, [replace(total, demand_mw=mw) for total, mw in placed], notices)

    def _scaled(self, bus_mw: Floats, total_mw: Floats) -> Floats:
        """In a fleet with no shares, the buses' fixed demands serve as shares."""
        is_open = np.isnan(self._forecast_mw[: len(bus_mw)]) & (self._fixed_mw > 0)
        rest_mw = (total_mw - np.nansum(np.where(is_open, 0.0, bus_mw), axis=1)).clip(min=0.0)
        open_mw = np.where(is_open, bus_mw, 0.0).sum(axis=1)
        scale = np.divide(rest_mw, open_mw, out=np.ones_like(rest_mw), where=open_mw > 0)
        return np.where(is_open, bus_mw * scale[:, None], bus_mw)
