"""The cells of an xlsx workbook, as text."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

from scheduler.domain.errors import InputError
from scheduler.files.cells.archives import Archive

_MOST_ROWS = 1_048_576
_MOST_CELLS = 20_000_000  # empty ones count: a small file can imply many
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(archive: Archive, data: bytes) -> dict[str, list[list[str]]]:
    """The rows of each sheet that is not hidden, by its title."""
    import openpyxl

    archive.check_size(*archive.members)
    for member in archive.members:
        content = archive.read(member)  # which shows that it is no larger than it says
        if "worksheets/" in member and (formula := _UNCOMPUTED.search(content)):
            raise InputError(
                f"{archive.name}: the formula in {formula[1].decode()} has no stored result; "
                "open the workbook in a spreadsheet program and save it"
            )
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = [page for page in book.worksheets if page.sheet_state == "visible"]
            return {page.title: list(_rows(archive.name, page)) for page in pages}
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{archive.name}: is not an xlsx workbook that can be read") from None


def _rows(name: str, page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()  # some programs state them wrongly
    cells = 0
    for number, row in enumerate(page.iter_rows(), 1):
        if number > _MOST_ROWS or (cells := cells + len(row)) > _MOST_CELLS:
            raise InputError(
                f"{name}: sheet {page.title!r} is over the limit of {_MOST_ROWS:,} rows "
                f"or {_MOST_CELLS:,} cells"
            )
        yield list(map(_as_shown, row))


def _as_shown(cell: Any) -> str:
    """A cell that shows 50% holds 0.5, which must not pass for MW."""
    if isinstance(cell.value, int | float) and "%" in (cell.number_format or ""):
        return f"{100 * cell.value:g}%"
    return as_text(cell.value)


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
