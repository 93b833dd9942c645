"""Numbers with decimal commas, thousands separators and the usual words for nothing."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from scheduler.files.cells.sheets import Sheet

BLANKS = ("", "null", "none", "\\n")
DASHES = ("-", "--", "\u2013", "\u2014")
_MISSING = {*BLANKS, *DASHES, "na", "n/a", "n.a.", "n/e", "#n/a", "nan"}
_TRUTHS = {
    **dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "x", "wahr", "vrai"), True),
    **dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "falsch", "faux"), False),
}
_TIDY = str.maketrans({"\u2212": "-", "'": " ", "\u2019": " "})
_GROUPED = r"[1-9]\d{0,2}(?:(?:[G ]\d{3})+|(?:[G]\d\d)+[G]\d{3})"  # the second is as in India
_NUMBER = rf"[-+]?(?:(?:{_GROUPED}|\d+)(?:[M]\d*)?|[M]\d+)(?:[eE][-+]?\d+)?"
_SHAPES = {
    mark: re.compile(_NUMBER.replace("G", group).replace("M", mark), re.ASCII)
    for mark, group in ((".", ","), (",", "."))
}
_AS_IN_ACCOUNTS = re.compile(r"\(([\d ]+[.,][\d.,]+)\)|([\d ]+[.,][\d.,]+)-")  # not (1), a footnote
_SAMPLE_ROWS = 2000


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def truth_of(text: str) -> bool | None:
    return _TRUTHS.get(text.lower())


def _tidied(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate(_TIDY).strip()
    if text[-1:] in (")", "-") and (negative := _AS_IN_ACCOUNTS.fullmatch(text)):
        return f"-{negative[1] or negative[2]}"
    return text


def without_currency(text: str) -> str:
    return re.sub("[$€£]", "", text).strip()


def marks_that_fit(text: str) -> list[str]:
    """The decimal marks with which this is a number."""
    text = _tidied(text)
    return [mark for mark, shape in _SHAPES.items() if shape.fullmatch(text)]


def to_number(text: str, mark: str) -> float:
    """NaN for a missing value. Raises ValueError for anything else that is not a number."""
    if _SHAPES[mark].fullmatch(tidy := _tidied(text)):
        separator = "," if mark == "." else "."
        return float(tidy.replace(" ", "").replace(separator, "").replace(",", "."))
    if is_missing(text):
        return math.nan
    like = "1,234.5" if mark == "." else "1.234,5"
    raise ValueError(
        f"{text!r} is not a number" + (f" written like {like}" if marks_that_fit(text) else "")
    )


def decimal_mark(sheet: Sheet, texts: Sequence[str], given: str | None) -> str:
    """What `texts` show, or else the sheet's other cells. Raises ValueError if it is in doubt."""
    if mark := given or _shown_by(texts):
        return mark
    doubtful = next((t for t in texts if marks_that_fit(t) and re.search("[.,]", t)), None)
    if doubtful is None:
        return "."
    if mark := _shown_in(sheet):
        return mark
    if sheet.delimiter == ",":  # where the comma is the decimal mark, it does not part cells
        return "."
    raise ValueError(
        f"{doubtful!r} may have a thousands separator or a decimal mark; "
        "say which mark is decimal with --decimal point or --decimal comma"
    )


@functools.lru_cache(maxsize=1)  # a wide table asks once for each column
def _shown_in(sheet: Sheet) -> str | None:
    return _shown_by(cell for row in sheet.rows[:_SAMPLE_ROWS] for cell in row)


def _shown_by(texts: Iterable[str]) -> str | None:
    for text in texts:
        if ("." in text or "," in text) and len(marks := marks_that_fit(text)) == 1:
            return marks[0]
    return None
