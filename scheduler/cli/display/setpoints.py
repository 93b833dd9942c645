"""The table in `status`: the running interval and the next, side by side."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

from rich.cells import cell_len

from scheduler.cli.display.screen import COLUMNS, clipped, padded
from scheduler.reports.status.fleet_status import Status
from scheduler.reports.wording import Clockface, amount
from scheduler.store.reports.overview import Interval

_NAME_WIDTH = 23
_CELL_WIDTH = 17
_KEPT_END = 6  # characters of a name that is cut short
_REMARKS_TITLE = "held now by"
_TITLES = ("", "Demand, MW", "Short / surplus, MW", "Reserve / asked for, MW", "Price / cost")


class SetpointTable:
    def __init__(self, status: Status, clock: Clockface, *, in_full: bool) -> None:
        self._status = status
        self._clock = clock
        self._in_full = in_full
        past = status.latest if status.latest and status.latest.end <= status.now else None
        self._intervals = list(filter(None, (status.running or past, status.next)))
        self._names = list(dict.fromkeys(chain(*(i.setpoints_mw for i in self._intervals))))
        self._switchable = set(status.overview.switchable)
        members = status.fleet.members if status.fleet else []
        self._groups = {member.name: member.group for member in members}
        self._totals = [self._of_interval(interval) for interval in self._intervals]
        self._cell_width = max([_CELL_WIDTH, *map(len, chain(*self._totals))])
        self._width = max(_NAME_WIDTH, self._room_for_names())

    def _room_for_names(self) -> int:
        """What the longest needs, as far as the figures and remarks leave that."""
        longest = max((cell_len(name) + 2 for name in self._names), default=0)
        remarks = max(map(cell_len, [_REMARKS_TITLE, *map(self._remark, self._names)]))
        left = COLUMNS - len(self._intervals) * (self._cell_width + 1) - 2 - remarks
        return longest if self._in_full else min(longest, left)

    def totals(self) -> list[str]:
        if not self._intervals:
            return []
        remarks = [_REMARKS_TITLE if self._status.running else "", *[""] * (len(_TITLES) - 1)]
        return list(map(self._line, _TITLES, zip(*self._totals, strict=True), remarks))

    def members(self, room: int) -> list[str]:
        """Each one if they fit. Else the groups, or the largest, and the rest as one."""
        if len(self._names) <= room:
            return [self._row(name, [name]) for name in self._names]
        groups: defaultdict[str, list[str]] = defaultdict(list)
        has_groups = any(map(self._groups.get, self._names))
        for name in self._names:
            groups[self._groups.get(name) or "no group" if has_groups else name].append(name)
        largest = sorted(groups, key=lambda title: -sum(map(self._size_mw, groups[title])))
        shown = largest if len(largest) <= room else largest[: room - 1]
        rows = [self._row(title, groups[title]) for title in shown]
        if rest := [name for title in largest[len(shown) :] for name in groups[title]]:
            rows.append(self._row("others" if shown else "all", rest))
        return rows

    def _of_interval(self, interval: Interval) -> list[str]:
        """A cell for each of the titles."""
        result = interval.result
        return [
            self._heading(interval),
            amount(result.demand_mw),
            _pair(result.shortfall_mw, result.surplus_mw),
            _pair(result.held_reserve_mw, result.reserve_mw),
            f"{amount(result.price, 2)} / {amount(result.cost, 0)}",
        ]

    def _heading(self, interval: Interval) -> str:
        state = "committed" if interval.committed else "advised"
        if interval.start <= self._status.now:
            state = "running" if interval is self._status.running else "last"
        return f"{state} {self._clock(interval.start)}"

    def _size_mw(self, name: str) -> float:
        return max(abs(interval.setpoints_mw.get(name, 0.0)) for interval in self._intervals)

    def _row(self, title: str, names: Sequence[str]) -> str:
        cells = [self._cell(interval, names) for interval in self._intervals]
        if names[1:]:
            count = f" ({len(names):,})"
            return self._line(clipped(f"  {title}", self._width - len(count)) + count, cells)
        return self._line(
            f"  {_abridged(names[0], self._width - 2)}", cells, self._remark(names[0])
        )

    def _remark(self, name: str) -> str:
        running = self._status.running
        limit = (running and running.limited_by.get(name)) or ""
        remark = limit.replace(":", " ", 1) if ":" in limit else limit.replace("_", " ")
        return "" if remark == "off" else remark

    def _cell(self, interval: Interval, names: Sequence[str]) -> str:
        if not (present := [name for name in names if name in interval.setpoints_mw]):
            return "-"
        if all(self._is_off(interval, name) for name in present):
            return "off"
        return amount(
            sum(interval.setpoints_mw[name] for name in present), 3 if self._in_full else 1
        )

    def _is_off(self, interval: Interval, name: str) -> bool:
        if name not in self._switchable:
            return False
        status = interval.statuses.get(name)
        return not status.online if status else interval.setpoints_mw.get(name) == 0

    def _line(self, title: str, cells: Sequence[str], remark: str = "") -> str:
        line = padded(title, self._width) + "".join(
            f" {cell:>{self._cell_width}}" for cell in cells
        )
        line = f"{line}  {remark}".rstrip()
        return line if self._in_full else clipped(line, COLUMNS)


def _abridged(name: str, width: int) -> str:
    """It keeps its end, which is what tells a station's units apart."""
    if cell_len(name) <= width:
        return name
    end = name[-_KEPT_END:]
    return clipped(name, width - cell_len(end)) + end


def _pair(first: float, second: float) -> str:
    return f"{amount(first)} / {amount(second)}"
