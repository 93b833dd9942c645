"""The words of a heading, however they are joined: `HourUTC`, `HOURENDING`, `End (UTC)`."""

import functools
import re
import unicodedata

_VOCABULARY = frozenset(
    re.findall(
        r"\w+",
        """actual area available begin beginning bus capacity cost curtailment date day delivery
        demand dst duration end ending ends flag forecast from gmt half hour hours id inflow
        interval is issue load local marginal max min name net offset operating outage period
        price publish region repeated run settlement spot stamp start starting starts status system
        time to today total trading unit until utc value zone""",
    )
)
_LONGEST_COMPOUND = 40
_SYMBOL = re.compile(  # capitals do not part these
    r"((?:[kMG]W|TW(?=h))(?:[Hh]r?)?(?:med|avg|el?|th|ac|dc|p)?|M{1,2}Btu|MVAr|kJ|kV|cEUR)"
    r"(?![a-z]|[A-Z](?![a-z]))"
)
_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z0-9])(?=[A-Z][a-z]{2})")
_AFFIX = re.compile(
    r"(?<=[a-z]{2})(?=(?:[kmg]wh?(?:per\w+)?|utc|gmt)\b)|(?<=\b(?:utc|gmt))(?=[a-z])"
)
_TIME_OF = re.compile(r"(?<=[a-z])(?=(?:start|end)time\b)")


@functools.lru_cache(maxsize=65_536)
def spaced(heading: str) -> str:
    """In lower case, with a space between words. Other signs stay, for units and zones."""
    text = unicodedata.normalize("NFKC", heading).replace("_", " ")
    parts = [""]
    for k, part in enumerate(_SYMBOL.split(text)):
        if part:
            if re.fullmatch("[A-Za-z]{2}", parts[-1][-1:] + part[0]):
                parts.append(" ")
            parts.append(part if k % 2 else _CAPITAL.sub(" ", part))
    text = _TIME_OF.sub(" ", _AFFIX.sub(" ", "".join(parts).casefold()))
    text = re.sub(r"[^\W\d]+", lambda word: " ".join(_compound(word[0]) or [word[0]]), text)
    return " ".join(text.split())


@functools.lru_cache(maxsize=65_536)
def _compound(text: str) -> tuple[str, ...]:
    """The known words that make up all of a text. There is no `end` in `weekend` or `trend`."""
    if text in _VOCABULARY:
        return (text,)
    for size in range(len(text) - 2, 1, -1) if len(text) <= _LONGEST_COMPOUND else ():
        if text[:size] in _VOCABULARY and (rest := _compound(text[size:])):
            return text[:size], *rest
    return ()


def words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", spaced(heading))


def folded(text: str) -> str:
    """The same for names that differ only in case, width or a closing full stop."""
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def squashed(heading: str) -> str:
    """What is left without case, spacing and punctuation."""
    return "".join(words(heading))


def plain_name(text: str) -> str:
    """A name with ordinary spaces, and each accent joined to its letter, as people type it."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")
