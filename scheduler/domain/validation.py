"""What case files and settings share: names, and pydantic's findings put into plain words."""

import difflib
import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, ValidationError
from pydantic_core import ErrorDetails

from scheduler.domain.errors import InputError

Location = tuple[int | str, ...]
MAX_NAME_LENGTH = 128
ONE_OR_LIST = "<one>", "<list>"  # how pydantic marks which form of a value it tried
_MOST_FINDINGS = 10
_WORDS = {
    "missing": "is missing",
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_parsing": "must be a whole number",
    "string_type": "must be text, in quotes",
    "bool_type": "must be true or false",
    "list_type": "must be a list",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "int_type": "must be a whole number",
}


def _check_name(name: str) -> str:
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        raise ValueError(f"must have 1 to {MAX_NAME_LENGTH} characters")
    if name != name.strip():
        raise ValueError("must not start or end with a space")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise ValueError("must not hold control characters")
    return name


Name = Annotated[str, AfterValidator(_check_name)]


@functools.lru_cache(maxsize=4096)
def natural_order(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()), name


def suggestion(word: str, known: Iterable[str]) -> str:
    spelled = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), spelled, n=1)
    return f"; did you mean {spelled[close[0]]}?" if close else ""


def find_name(name: str, known: Collection[str], what: str = "unit") -> str:
    """The name, if it is known. Otherwise the error gives the nearest, however far off that is."""
    if name in known:
        return name
    spelled = {spelling.casefold(): spelling for spelling in known}
    nearest = difflib.get_close_matches(name.casefold(), spelled, n=1, cutoff=0)
    hint = f"; the nearest name is {spelled[nearest[0]]!r}" if nearest else ""
    raise InputError(f"the fleet has no {what} {name!r}{hint}")


def check_count(items: Any, most: int) -> Any:
    """For a list not yet validated, so that one too long is refused at once."""
    if isinstance(items, list) and len(items) > most:
        raise ValueError(f"there are {len(items):,}, over the limit of {most:,}")
    return items


def check_unique(kind: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise ValueError(f"{kind} {name!r}: name: is a duplicate, used {count} times")


def key_path(location: Location) -> str:
    """Write a location as `fuels, item 2, linear`, counting from 1."""
    parts = [part for part in location if part not in ONE_OR_LIST]
    text = "".join(f", item {p + 1}," if isinstance(p, int) else f" {p}" for p in parts)
    return text.replace(",,", ",").strip(" ,")


def explain(
    error: ValidationError, model: type[BaseModel], where: Callable[[Location], str]
) -> InputError:
    """One line a finding. Values are not quoted, since a setting may hold a password."""
    findings = sorted(error.errors(), key=lambda finding: finding["type"] != "extra_forbidden")
    lines = [f"{where(f['loc'])}: {in_words(f, model)}" for f in findings[:_MOST_FINDINGS]]
    if len(findings) > _MOST_FINDINGS:
        lines.append(f"and {len(findings) - _MOST_FINDINGS} more")
    return InputError("\n".join(lines))


def in_words(finding: ErrorDetails, model: type[BaseModel]) -> str:
    if finding["type"] == "extra_forbidden":
        *parents, key = finding["loc"]
        known = _keys_at(model, [parent for parent in parents if isinstance(parent, str)])
        return "is not a known key" + (suggestion(str(key), known) or f" ({', '.join(known)})")
    message = finding["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return _WORDS.get(finding["type"], message)


def _keys_at(annotation: Any, path: list[str]) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        path = path if not path or path[0] in fields else path[1:]  # the key of a mapping
        return _keys_at(fields[path[0]].annotation, path[1:]) if path else list(fields)
    return [key for inner in get_args(annotation) for key in _keys_at(inner, path)]
