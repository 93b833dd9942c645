"""From a CSV, TSV or xlsx file, zipped or not, to rows of text."""

import csv
import gc
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.files.cells.archives import Archive, is_zip
from scheduler.files.cells.quantities import parse_unit
from scheduler.files.cells.workbooks import read_workbook
from scheduler.files.hints import Hints
from scheduler.files.text import decode, read_bytes

_DELIMITERS = "\t;|,"  # of two that fit, the earlier is meant: the later may be inside numbers
_SAMPLE_CHARACTERS = 50_000
_AS_TEXT = re.compile(r'="(.*)"')  # how some exports stop a spreadsheet from converting a cell

_IN_BRACKETS = re.compile(r"(?i)-*|[(\[].*[)\]]|utc")

Row = Sequence[str]


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are not blank, with their cells trimmed."""

    name: str  # for messages
    rows: list[Row]
    lines: list[int]
    delimiter: str | None = None  # None for a workbook
    is_monthly: bool = False  # whether its dates stand for whole months

    def fault(self, index: int, text: str) -> InputError:
        return InputError(f"{self.name}: line {self.lines[index]}: {text}")


def cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def is_units_row(row: Row) -> bool:
    """Whether a row under a header holds only the units of its columns."""
    return all(_IN_BRACKETS.fullmatch(t) or (t != "1" and parse_unit(t)) for t in row)


def joined(rows: Sequence[Row], width: int) -> list[str]:
    """Headings that take up several rows, each as one line."""
    texts = (" ".join(cell(row, c).strip("-") for row in rows) for c in range(width))
    return [" ".join(text.split()) for text in texts]


def read_sheets(path: Path, hints: Hints, *, has_names: bool = True) -> list[Sheet]:
    """Without names in it, a file's code page matters only to the headings that flags give."""
    expected = None if has_names else [*hints.headings, *(value for _, value in hints.where)]
    data = read_bytes(path)
    archive = None
    if is_zip(data) and not (archive := Archive(str(path), data)).is_workbook:
        member = archive.choose(hints.member)
        path = Path(f"{path}: {member}")
        data = archive.read(member)
        archive = Archive(str(path), data) if is_zip(data) else None
    elif hints.member is not None:
        raise InputError(f"{path}: is not a zip archive, so --member does not apply")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or encrypted Excel file; save it as xlsx or CSV")
    if archive and not archive.is_workbook:
        raise InputError(f"{path}: is an archive within an archive; unpack the outer one first")
    was_collecting = gc.isenabled()
    gc.disable()  # it would scan the growing list of rows again and again
    try:
        if archive:
            pages = read_workbook(archive, data).items()
            sheets = [_sheet(f"{path}: sheet {t!r}", enumerate(rows, 1), None) for t, rows in pages]
        else:
            sheets = [_delimited(path, decode(data, path, hints.encoding, expected))]
    finally:
        if was_collecting:
            gc.enable()
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{path}: is empty")
    return sheets


def _sheet(name: str, rows: Iterable[tuple[int, Iterable[str]]], delimiter: str | None) -> Sheet:
    sheet = Sheet(name, [], [], delimiter)
    for line, cells in rows:
        if any(row := tuple(map(str.strip, cells))):
            sheet.rows.append(row)
            sheet.lines.append(line)
    return sheet


def _delimited(path: Path, text: str) -> Sheet:
    if "\x00" in text:
        raise InputError(f"{path}: is not a text file or an xlsx workbook")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _delimiter(text[:_SAMPLE_CHARACTERS])
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: Iterable[list[str]] = reader
    if '="' in text:
        rows = ([m[1] if (m := _AS_TEXT.fullmatch(c)) else c for c in row] for row in reader)
    try:
        sheet = _sheet(str(path), ((reader.line_num, row) for row in rows), delimiter)
    except csv.Error as error:
        raise InputError(
            f"{path}: line {reader.line_num}: {error}; is a quote left open?"
        ) from None
    if sheet.rows and any(last.count("\n") > 2 for last in sheet.rows[-1]) and text.count('"') % 2:
        raise InputError(f"{path}: a quote is left open, and runs to the end of the file")
    return sheet


def _delimiter(sample: str) -> str:
    """The one that gives most lines the same number of cells."""

    def cells(line: str, delimiter: str) -> int:
        try:  # strictly, so that a delimiter which is only inside quotes does not count
            reader = csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True)
            return len(next(reader))
        except csv.Error:
            return 0

    def agreement(delimiter: str) -> int:
        counts = Counter(cells(line, delimiter) for line in sample.split("\n"))
        return max((lines for count, lines in counts.items() if count > 1), default=0)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    return next(d for d, score in scores.items() if score >= 0.8 * max(scores.values()))


def choose_sheet(sheets: Sequence[Sheet], suitable: Sequence[Sheet], name: str | None) -> Sheet:
    """The sheet with this name, or else the only one that fits."""
    titles = [sheet.name.rpartition(": sheet ")[2] for sheet in sheets]
    if name is not None and sheets[0].delimiter is None:
        wanted = repr(name).casefold()
        suitable = [
            s for s, title in zip(sheets, titles, strict=True) if title.casefold() == wanted
        ]
    elif len(suitable) <= 1:
        return (suitable or sheets)[0]
    if len(suitable) != 1:
        path = sheets[0].name.rpartition(": sheet ")[0]
        raise InputError(f"{path}: has the sheets {', '.join(titles)}; choose one with --sheet")
    return suitable[0]
