"""The tables that PyPSA's `export_to_csv_folder` writes, which leave out what is at its default."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.domain.measures import MAX_MW
from scheduler.domain.validation import natural_order
from scheduler.files.cells.headings import plain_name, squashed
from scheduler.files.cells.numbers import truth_of
from scheduler.files.cells.records import Layout, Records
from scheduler.files.cells.sheets import cell
from scheduler.files.cells.tables import Table
from scheduler.files.fleets.folders import Folder
from scheduler.files.fleets.parts import Keys, Parts
from scheduler.files.hints import silent
from scheduler.files.series.reading import faults_of
from scheduler.files.series.values import read_numbers
from scheduler.files.text import say_list

Varying = float | list[float]
_RESULTS = re.compile(
    r"[pq][01]?|q_set|status|start_up|shut_down|maintenance\w*|mu_\w+|\w+_opt|p_dispatch|p_store"
    r"|state_of_charge|spill"
)
_UNUSED = ("efficiency", "efficiency-pw", "capital_cost-pw")  # by a dispatch with no cap on CO2
_BLANK_BY_DEFAULT = re.compile(r"p_init|ramp_limit_\w+")
_MAY_BE_INFINITE = re.compile(r"[ps]_nom(_opt)?|max_hours|ramp_limit_\w+")
_WEIGHTINGS = ("objective", "stores", "generators", "weightings")


@dataclass(frozen=True)
class Attributes:
    """Those of a kind of component, by what becomes of them."""

    numbers: str  # parted by spaces, as are the next two
    others: str = ""
    series: str = ""  # those that may change with time
    fixed: Mapping[str, float] | None = None  # those that dispatchd lacks, with their defaults
    curves: str = ""  # those that may be piecewise, whose tables their reader finds
    size: str = ""  # the one that gives its nominal MW


@dataclass(frozen=True, eq=False)
class Component:
    """One row of a table, with its columns in the tables of series."""

    records: Records
    k: int
    series: Mapping[str, Mapping[str, list[float]]]
    size_key: str
    is_optimised: bool  # the export

    @property
    def name(self) -> str:
        return self.text("name")

    def text(self, key: str) -> str:
        return plain_name(self.records.text(self.k, key))

    def given(self, key: str) -> float | None:
        if self.text(key).lower() in ("inf", "infinity") and _MAY_BE_INFINITE.fullmatch(key):
            return math.inf
        return None if self.is_blank(key) else self.records.needed(self.k, key)

    def is_blank(self, key: str) -> bool:
        return self.records.text(self.k, key).lower() in ("", "nan")

    def number(self, key: str, default: float = 0.0) -> float:
        return default if (value := self.given(key)) is None else value

    def varying(self, key: str, default: float = 0.0) -> Varying:
        return self.series.get(key, {}).get(self.name) or self.number(key, default)

    def is_set(self, key: str) -> bool:
        return bool(self.records.truth(self.k, key))

    def fault(self, key: str, text: str) -> InputError:
        return self.records.table.fault(self.k, f"{self.name}: {key}: {text}")

    @property
    def is_extendable(self) -> bool:
        return self.is_set(f"{self.size_key}_extendable")

    @cached_property
    def size(self) -> float:
        """Its nominal MW; for one that PyPSA was to size, what PyPSA found.

        An export leaves that column out if it is all 0.
        """
        if not self.is_extendable:
            return self.number(self.size_key)
        if f"{self.size_key}_opt" not in self.records and not self.is_optimised:
            cause = "dispatchd does not size plant; export the network once it is optimised"
            raise self.fault(f"{self.size_key}_extendable", cause)
        return self.number(f"{self.size_key}_opt")

    def mw(self, share: float, most_mw: float) -> float:
        """A share of its size. `most_mw` stands in where that size is beyond any plant's."""
        mw = round(share * self.size, 9) if share else 0.0
        return mw if self.size <= MAX_MW else min(max(mw, -most_mw), most_mw)

    def limit_mw(self, key: str, default: float, most_mw: float) -> Varying:
        if isinstance(shares := self.varying(key, default), list):
            return [self.mw(share, most_mw) for share in shares]
        return self.mw(shares, most_mw)


class Export:
    def __init__(self, folder: Folder, parts: Parts) -> None:
        self.folder = folder
        self.parts = parts
        self.count = 1  # of the snapshots
        self.hours = 1.0  # that each lasts
        if (path := folder.find("snapshots")) is not None:
            self._read_snapshots(path)
        self.is_optimised = self._has_objective()

    def placed(self, component: Component) -> Keys:
        return {"bus": component.text("bus")} if self.parts.network else {}

    def _has_objective(self) -> bool:
        if (path := self.folder.find("network")) is None or not path.stat().st_size:
            return False
        table = self._table(path)
        columns = (c for c, heading in enumerate(table.header) if squashed(heading) == "objective")
        return any(text.lower() not in ("", "nan") for c in columns for text in table.texts(c))

    def components(self, kind: str, attributes: Attributes) -> list[Component]:
        """Those that are active."""
        path = self.folder.units if kind == "generators" else self.folder.find(kind)
        if path is None:
            return []
        size = attributes.size
        numbers = [*attributes.numbers.split(), *([size, f"{size}_opt"] if size else [])]
        others = ["active", *attributes.others.split(), *([f"{size}_extendable"] if size else [])]
        fixed = {squashed(key): value for key, value in (attributes.fixed or {}).items()}
        layout = Layout(
            names={"name": f"name, {'bus' if kind == 'buses' else kind[:-1]}"}
            | {key: key for key in (*numbers, *others)},
            required=(),
            matters=lambda heading, texts: _differ(texts, fixed.get(squashed(heading))),
            units=dict.fromkeys(numbers, ()),
            advice=lambda headings: f"dispatchd has no {headings[0]}; --ignore goes without it",
            is_exact=True,
        )
        records = self.folder.records(path, layout, readings=self.parts.readings)
        series = self._series(kind, attributes, records.texts("name"))
        every = [
            Component(records, k, series, size, self.is_optimised) for k in range(len(records))
        ]
        out = {c.k: c.name for c in every if records.truth(c.k, "active") is False}
        say_list("Left out, as they are not active", list(out.values()), self.folder.say)
        active = [component for component in every if component.k not in out]
        for key in (key for key in numbers if key in records):
            blank = [component.name for component in active if component.is_blank(key)]
            if not _BLANK_BY_DEFAULT.fullmatch(key):
                say_list(
                    f"warning: with no {key}, these get PyPSA's default", blank, self.folder.say
                )
        sized = [component.name for component in active if size and component.is_extendable]
        say_list("At the size that PyPSA found, with no capital cost", sized, self.folder.say)
        return active

    def _series(
        self, kind: str, attributes: Attributes, names: Sequence[str]
    ) -> dict[str, dict[str, list[float]]]:
        series = {}
        for stem, path in self.folder.files.items():
            of_kind, _, attribute = stem.partition("-")
            if of_kind != kind or not attribute or kind == "buses":
                continue
            steady = attribute.removesuffix("-pw")
            if attribute in attributes.series.split():
                series[attribute] = self.columns(path, set(map(plain_name, names)))
            elif _RESULTS.fullmatch(attribute) or attribute in _UNUSED:
                continue
            elif steady == attribute or steady not in attributes.curves.split():
                what = f"{steady} that changes with time"
                what = what if steady == attribute else f"piecewise {steady} for {kind}"
                raise InputError(
                    f"{path}: dispatchd has no {what}; move the file away to go without it"
                )
        return series

    def columns(self, path: Path, names: Collection[str]) -> dict[str, list[float]]:
        """A table with a row for each snapshot and a column for some of these components."""
        table = self._table(path)
        if len(table.rows) != self.count:
            raise InputError(f"{path}: has {len(table.rows)} rows for {self.count} snapshots")
        by_name = {}
        for c, name in enumerate(map(plain_name, table.tiers[0])):
            if name in names:
                by_name[name] = self._numbers(table, c)
            elif c and name:
                raise InputError(f"{path}: its column {name!r} names no component of that kind")
            elif (index := table.texts(c))[0].isdigit() and index != sorted(
                index, key=natural_order
            ):
                raise InputError(f"{path}: its rows are not in the order of the snapshots")
        return by_name

    def curves(self, kind: str, x: str, y: str) -> dict[str, list[tuple[float, float]]]:
        """The breakpoints of each piecewise `y`. A short curve's columns end in blanks."""
        if (path := self.folder.find(f"{kind}-{y}-pw")) is None:
            return {}
        sheet = self.folder.sheets(path)[0]
        first = 2 + any(row and not any(row[1:]) for row in sheet.rows[2:3])  # the index's name
        table = Table.of(sheet, sheet.rows[:2], slice(first, None))
        values: dict[str, dict[str, list[float]]] = {}
        for c in range(1, len(table.header)):
            name, attribute = (
                plain_name(cell(tier, c)) for tier in (table.tiers[0], table.tiers[-1])
            )
            if filled := [k for k, text in enumerate(table.texts(c)) if text]:
                column = self._numbers(table.only(range(filled[-1] + 1)), c)
                values.setdefault(name, {})[attribute] = column
        for name, of_one in values.items():
            if set(of_one) != {x, y} or not 1 < len(of_one[x]) == len(of_one[y]):
                raise InputError(f"{path}: {name}: a piecewise {y} needs pairs of {x} and {y}")
        if not values:
            raise InputError(f"{path}: has no piecewise {y} under PyPSA's two lines of header")
        return {name: sorted(zip(v[x], v[y], strict=True)) for name, v in values.items()}

    def _table(self, path: Path) -> Table:
        sheet = self.folder.sheets(path)[0]
        return Table.of(sheet, sheet.rows[:1], slice(1, None))

    def _numbers(self, table: Table, column: int) -> list[float]:
        with faults_of(table):
            values = read_numbers(table, column, self.folder.hints, silent)
        for k in (k for k, value in enumerate(values) if not abs(value) <= 1e12):
            text = cell(table.rows[k], column)
            raise table.fault(k, f"{table.header[column]}: {text!r} is not a usable number")
        return values

    def _read_snapshots(self, path: Path) -> None:
        """A snapshot's weighting is its length, to PyPSA, whatever its time says."""
        table = self._table(path)
        headings = [squashed(heading) for heading in table.header]
        if not table.rows or not {"snapshot", "name", *_WEIGHTINGS} & set(headings):
            raise InputError(f"{path}: must have PyPSA's header in its first line, then snapshots")
        columns = (c for c, heading in enumerate(headings) if heading in _WEIGHTINGS)
        weights = {weight for c in columns for weight in self._numbers(table, c)} or {1.0}
        if len(weights) > 1 or not 1e-3 <= min(weights) <= 1e4:
            raise InputError(f"{path}: the snapshots must all have one weighting, their hours")
        self.count = len(table.rows)
        self.hours = weights.pop()


def _differ(texts: Sequence[str], default: float | None) -> bool:
    def value(text: str) -> float:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return math.nan if (truth := truth_of(text)) is None else truth

    return default is not None and any(value(text) != default for text in texts)


def at_least(values: Varying, floor: float) -> Varying:
    return (
        [max(value, floor) for value in values] if isinstance(values, list) else max(values, floor)
    )


def least(values: Varying) -> float:
    return min(values) if isinstance(values, list) else values


def most(values: Varying) -> float:
    return max(values) if isinstance(values, list) else values
