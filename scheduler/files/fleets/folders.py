"""A table of units by itself, or with the tables that lie beside it in a folder."""

from dataclasses import dataclass, replace
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.files.cells.matching import read_records
from scheduler.files.cells.records import Layout, Records
from scheduler.files.cells.sheets import Sheet, read_sheets
from scheduler.files.hints import Hints, Say
from solvers.problem.network import MAX_LINES

_ENDINGS = (".csv", ".tsv", ".xlsx")
_OF_UNITS = ("generators", "gen", "units")
_INNER = ("", "SourceData", "RTS_Data/SourceData")  # where RTS-GMLC keeps its tables


@dataclass(frozen=True, eq=False)
class Folder:
    units: Path
    files: dict[str, Path]  # the tables beside it, by their names in lower case with no ending
    hints: Hints
    say: Say

    @classmethod
    def of(cls, path: Path, hints: Hints, say: Say, *, alone: bool) -> "Folder":
        """`path` is the folder, or the table of units, which may be wanted `alone`."""
        if not path.is_dir():
            return cls(path, {} if alone else _tables_in(path.parent), hints, say)
        for files in (_tables_in(path / inner) for inner in _INNER if (path / inner).is_dir()):
            if units := next((files[name] for name in _OF_UNITS if name in files), None):
                return cls(units, files, hints, say)
        raise InputError(f"{path}: Is a directory with no table of units, such as gen.csv")

    def find(self, *names: str) -> Path | None:
        return next((self.files[name] for name in names if name in self.files), None)

    def needed(self, *names: str) -> Path:
        if (path := self.find(*names)) is None:
            listed = " or ".join(f"{name}.csv" for name in names)
            raise InputError(f"{self.units.parent}: has no {listed}, which --network needs")
        return path

    def sheets(self, path: Path) -> list[Sheet]:
        hints = self.hints if path == self.units else Hints(encoding=self.hints.encoding)
        return read_sheets(path, hints)

    def hints_for(self, path: Path, sheets: list[Sheet]) -> Hints:
        """`--map` and `--ignore` apply wherever their heading is; other flags to the units."""
        if not self.files:
            return self.hints
        cells = {text.casefold() for sheet in sheets for row in sheet.rows[:50] for text in row}
        hints = self.hints if path == self.units else Hints(decimal=self.hints.decimal)
        return replace(
            hints,
            ignore=tuple(name for name in self.hints.ignore if name.casefold() in cells),
            map=tuple(pair for pair in self.hints.map if pair[0].casefold() in cells),
        )

    def records(self, path: Path, layout: Layout, *, readings: bool) -> Records:
        sheets = self.sheets(path)
        records = read_records(sheets, layout, self.hints_for(path, sheets), self.say)
        records.check_count(MAX_LINES)  # the most that there can be of anything
        if readings:
            records.say_readings(self.say)
        return records


def _tables_in(folder: Path) -> dict[str, Path]:
    try:
        paths = [path for path in folder.iterdir() if path.suffix.lower() in _ENDINGS]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    # Of a table saved in two forms, the first of the endings counts.
    paths.sort(key=lambda path: _ENDINGS.index(path.suffix.lower()), reverse=True)
    return {path.stem.lower(): path for path in paths}
