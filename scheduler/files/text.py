"""The one place where a user's file becomes text, and text becomes a file."""

import codecs
import json
import logging
import os
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, TextIO, TypeVar

from pydantic import BaseModel, ValidationError

from scheduler.domain.errors import InputError
from scheduler.domain.validation import explain, key_path
from scheduler.files.hints import Say

log = logging.getLogger(__name__)

MAX_FILE_BYTES = 200_000_000
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_Model = TypeVar("_Model", bound=BaseModel)
_HEAD_BYTES = 100_000
_MOST_LISTED = 30
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]")  # the second is UTF-8
_DEEPEST_KEY = 50
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\]|\\.)*+"|'[^']*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{_DEEPEST_KEY}}}")
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp932 gbk cp949 cp850 mac_roman"


def listing(items: Collection[str], shown: Callable[[str], str] = repr) -> str:
    """For a message: the first of them, and how many more there are."""
    more = f", and {len(items) - _MOST_LISTED:,} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(shown(item[:200]) for item in islice(items, _MOST_LISTED)) + more


def say_list(title: str, items: Sequence[str], say: Say) -> None:
    if items:
        say(f"{title}: {listing(items, str)}.")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so what is read is limited too.
            if path.stat().st_size <= MAX_FILE_BYTES:
                data = file.read(MAX_FILE_BYTES + 1)
                if len(data) <= MAX_FILE_BYTES:
                    return data
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")


def marked_encoding(data: bytes) -> str:
    """The encoding that a byte-order mark or the zero bytes of UTF-16 show, or else UTF-8."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def tidy(text: str) -> str:
    """Unify line ends, and drop what old editors leave at either end of a file."""
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\x00")


def decode(
    data: bytes, path: Path, encoding: str | None = None, expected: Sequence[str] | None = None
) -> str:
    """Text that is not Unicode is read as Western European, if it looks like that.

    Where only figures matter, `expected` lists the headings to be found. Any code page that has
    them will then do.
    """
    marked = marked_encoding(data)
    try:
        has_mark = marked != "utf-8-sig" or data.startswith(codecs.BOM_UTF8)
        return tidy(data.decode(marked if has_mark else encoding or marked))
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not a code page such as cp1251") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if has_mark or encoding:
            raise InputError(f"{path}: line {line} is not valid {encoding or marked}") from None
    if expected is None and _NOT_WESTERN.search(data):
        flag = "" if path.suffix in (".toml", ".json", ".m") else ", or name it with --encoding"
        raise InputError(f"{path}: line {line} is in an unknown code page; save it as UTF-8{flag}")
    wanted = [text.casefold() for text in expected or () if not text.isascii()]
    head = data[:_HEAD_BYTES]
    for page in _CODE_PAGES.split():
        if all(heading in head.decode(page, "replace").casefold() for heading in wanted):
            break
    else:
        page = "cp1252"
    text = tidy(data.decode(page, "replace"))
    sample = next((word for word in text[:_HEAD_BYTES].split() if not word.isascii()), "")
    shown = f", which gives {sample[:40]!r}" if path.suffix != ".toml" else ""  # it may be a secret
    log.warning(
        f"{path}: line {line} is not UTF-8, so the file is read as {page}{shown}. "
        "If that is wrong, save it as UTF-8."
    )
    return text


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


@contextmanager
def replacing(path: Path, encoding: str) -> Iterator[TextIO]:
    """Write a file that takes the place of `path` only once it is whole."""
    try:
        is_plain = path.is_file() or not path.exists()
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}") if is_plain else path
        try:
            with draft.open("w", encoding=encoding, newline="") as file:
                yield file
            if is_plain:
                draft.replace(target)
        finally:
            if is_plain:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    for line, content in enumerate(text.split("\n"), 1):
        # The parser's time grows with the square of a key's parts.
        if content.count(".") > _DEEPEST_KEY and _DEEP_KEY.search(content):
            raise InputError(f"{path}: line {line} has a key of over {_DEEPEST_KEY} dotted parts")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None


def read_json(path: Path, model: type[_Model]) -> _Model:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(keys := dict(pairs)) < len(pairs):
            [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise ValueError(f"{repeated!r} is given twice")
        return keys

    try:
        content = json.loads(read_text(path), object_pairs_hook=once_each)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise explain(error, model, lambda at: f"{path}: {key_path(at) or 'the JSON'}") from None
