"""The tables that PyPSA's `export_to_csv_folder` writes, which leave out what is at its default."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.domain.validation import natural_order
from scheduler.files.cells.headings import plain_name, squashed
from scheduler.files.cells.numbers import truth_of
from scheduler.files.cells.records import Layout, Records
from scheduler.files.cells.sheets import cell
from scheduler.files.cells.tables import Table
from scheduler.files.fleets.folders import Folder
from scheduler.files.fleets.parts import Parts
from scheduler.files.hints import silent
from scheduler.files.series.reading import faults_of
from scheduler.files.series.values import read_numbers
from scheduler.files.text import say_list

Varying = float | list[float]
_RESULTS = re.compile(
    r"[pq][01]?|q_set|status|start_up|shut_down|maintenance\w*|mu_\w+|\w+_opt|p_dispatch|p_store"
    r"|state_of_charge|spill"
)
_WEIGHTINGS = ("objective", "stores", "generators", "weightings")


@dataclass(frozen=True)
class Attributes:
    """Those of a kind of component, by what becomes of them."""

    numbers: str  # parted by spaces, as are the next two
    others: str = ""
    series: str = ""  # those that may change with time
    fixed: Mapping[str, float] | None = None  # those that dispatchd lacks, with their defaults
    size: str = ""  # the one that gives its nominal MW


@dataclass(frozen=True, eq=False)
class Component:
    """One row of a table, with its columns in the tables of series."""

    records: Records
    k: int
    series: Mapping[str, Mapping[str, list[float]]]
    size_key: str

    @property
    def name(self) -> str:
        return self.text("name")

    def text(self, key: str) -> str:
        return plain_name(self.records.text(self.k, key))

    def given(self, key: str) -> float | None:
        if key == "s_nom" and self.text(key) == "inf":
            return math.inf
        is_blank = self.records.text(self.k, key).lower() in ("", "nan")
        return None if is_blank else self.records.needed(self.k, key)

    def number(self, key: str, default: float = 0.0) -> float:
        return default if (value := self.given(key)) is None else value

    def varying(self, key: str, default: float = 0.0) -> Varying:
        return self.series.get(key, {}).get(self.name) or self.number(key, default)

    def is_set(self, key: str) -> bool:
        return bool(self.records.truth(self.k, key))

    def fault(self, key: str, text: str) -> InputError:
        return self.records.table.fault(self.k, f"{self.name}: {key}: {text}")

    @property
    def size(self) -> float:
        """Its nominal MW; for one that PyPSA was to size, what PyPSA found."""
        if not self.is_set(f"{self.size_key}_extendable"):
            return self.number(self.size_key)
        if f"{self.size_key}_opt" not in self.records:
            cause = "dispatchd does not size plant; export the network once it is optimised"
            raise self.fault(f"{self.size_key}_extendable", cause)
        return self.number(f"{self.size_key}_opt")


class Export:
    def __init__(self, folder: Folder, parts: Parts) -> None:
        self.folder = folder
        self._parts = parts
        self.count = 1  # of the snapshots
        self.hours = 1.0  # that each lasts
        if (path := folder.find("snapshots")) is not None:
            self._read_snapshots(path)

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
        records = self.folder.records(path, layout, readings=self._parts.readings)
        series = self._series(kind, attributes.series.split(), records.texts("name"))
        every = [Component(records, k, series, size) for k in range(len(records))]
        out = {c.k: c.name for c in every if records.truth(c.k, "active") is False}
        say_list("Left out, as they are not active", list(out.values()), self.folder.say)
        return [component for component in every if component.k not in out]

    def _series(
        self, kind: str, known: Sequence[str], names: Sequence[str]
    ) -> dict[str, dict[str, list[float]]]:
        series = {}
        for stem, path in self.folder.files.items():
            of_kind, _, attribute = stem.partition("-")
            if of_kind != kind or not attribute or kind == "buses":
                continue
            if attribute in known:
                series[attribute] = self.columns(path, set(map(plain_name, names)))
            elif not _RESULTS.fullmatch(attribute):
                raise InputError(
                    f"{path}: dispatchd has no {attribute} that changes with time; "
                    "move the file away to go without it"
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


def scaled(values: Varying, factor: float) -> Varying:
    if isinstance(values, list):
        return [round(value * factor, 9) for value in values]
    return round(values * factor, 9)


def least(values: Varying) -> float:
    return min(values) if isinstance(values, list) else values


def most(values: Varying) -> float:
    return max(values) if isinstance(values, list) else values
