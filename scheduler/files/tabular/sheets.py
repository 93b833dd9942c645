"""From a CSV, TSV or xlsx file to rows of text."""

import csv
import datetime
import gc
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scheduler.domain.errors import InputError
from scheduler.files.text import MAX_FILE_BYTES, decode, read_bytes

_DELIMITERS = "\t;|,"  # of two that fit, the earlier is meant: the later may be inside numbers
_SAMPLE_CHARACTERS = 50_000
_MOST_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_AS_TEXT = re.compile(r'="(.*)"')  # how some exports stop a spreadsheet from converting a cell

_UNIT = re.compile(r"(?i)-*|[(\[].*[)\]]|(?:[$€£%]|eur|usd|rad|[kmg]wh?[2²]?|h|min|utc|/|1/)+")
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')

Row = Sequence[str]


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are not blank, with their cells trimmed."""

    name: str  # for messages
    rows: list[Row]
    lines: list[int]
    delimiter: str | None = None  # None for a workbook

    def fault(self, index: int, text: str) -> InputError:
        return InputError(f"{self.name}: line {self.lines[index]}: {text}")


def cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def is_units_row(row: Row) -> bool:
    """Whether a row under a header holds only the units of its columns."""
    return all(_UNIT.fullmatch(text) for text in row)


def joined(rows: Sequence[Row], width: int) -> list[str]:
    """Headings that take up several rows, each as one line."""
    texts = (" ".join(cell(row, c).strip("-") for row in rows) for c in range(width))
    return [" ".join(text.split()) for text in texts]


def read_sheets(
    path: Path, encoding: str | None = None, expected: Sequence[str] | None = None
) -> list[Sheet]:
    """`encoding` and `expected` are as for `decode`."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or encrypted Excel file; save it as xlsx or CSV")
    was_collecting = gc.isenabled()
    gc.disable()  # it would scan the growing list of rows again and again
    try:
        if data.startswith(b"PK\x03\x04"):
            sheets = _workbook(path, data)
        else:
            sheets = [_delimited(path, decode(data, path, encoding, expected))]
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
            return len(
                next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True))
            )
        except csv.Error:
            return 0

    def agreement(delimiter: str) -> int:
        counts = Counter(cells(line, delimiter) for line in sample.split("\n"))
        return max((lines for count, lines in counts.items() if count > 1), default=0)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    return next(d for d, score in scores.items() if score >= 0.8 * max(scores.values()))


def _workbook(path: Path, data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to over {_MOST_UNPACKED_BYTES // 10**6:,} MB")
            for name in archive.namelist():
                if "worksheets/" in name and (found := _UNCOMPUTED.search(archive.read(name))):
                    raise InputError(
                        f"{path}: the formula in {found[1].decode()} has no stored result; "
                        "open the workbook in a spreadsheet program and save it"
                    )
        sheets = []
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # some programs state them wrongly
                rows = (map(_as_shown, row) for row in page.iter_rows())
                if page.sheet_state == "visible":
                    sheets.append(_sheet(f"{path}: sheet {page.title!r}", enumerate(rows, 1), None))
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path}: is not an xlsx workbook that can be read") from None
    return sheets


def _as_shown(of_sheet: Any) -> str:
    """A cell that shows 50% holds 0.5, which must not pass for MW."""
    if isinstance(of_sheet.value, int | float) and "%" in (of_sheet.number_format or ""):
        return f"{100 * of_sheet.value:g}%"
    return as_text(of_sheet.value)


def as_text(value: object) -> str:
    """A typed value, spelt so that it can be read in only one way."""
    half_second = datetime.timedelta(milliseconds=500)  # spreadsheets keep times as fractions
    if isinstance(value, datetime.datetime):
        return (value + half_second).isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min  # noqa: DTZ901
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return "" if value is None else str(value)


def choose_sheet(sheets: Sequence[Sheet], fitting: Sequence[Sheet], name: str | None) -> Sheet:
    """The sheet with this name, or else the only one that fits."""
    titles = [sheet.name.rpartition(": sheet ")[2] for sheet in sheets]
    if name is not None and sheets[0].delimiter is None:
        fitting = [
            s for s, t in zip(sheets, titles, strict=True) if t.casefold() == repr(name).casefold()
        ]
    elif len(fitting) <= 1:
        return (fitting or sheets)[0]
    if len(fitting) != 1:
        path = sheets[0].name.rpartition(": sheet ")[0]
        raise InputError(f"{path}: has the sheets {', '.join(titles)}; choose one with --sheet")
    return fitting[0]
