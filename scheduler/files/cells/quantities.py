"""Units of measure as headings spell them, such as `MW/min`, `ct/kWh` or `$/MW^2h`."""

import functools
import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from scheduler.files.cells.headings import spaced, squashed

CURRENCIES = (
    r"(?:us|au?|ca?|nz|r|hk|sg?|nt|mx)?\$|[€£¥₹₩]|euros?|dollars?|eur|usd|gbp|chf|[dn][ko]k|sek|isk|pln|czk|huf|ron"
    "|aud|cad|nzd|jpy|cny|rmb|krw|inr|brl|mxn|zar|sgd|php|kr|rs|zł|yen|円"
    "|tl|money|currency"
)
_CENTS_IN_WORDS = (
    r"c(?:€|eur)|(?:cents?|cts?)\.? ?(?:€|eur(?:os?)?)|(?:€|euro?)[- ]?(?:cents?|cts?)|€c|us[c¢]"
    "|centimes?|c[eé]ntimos?|centesimi|cents?|cts?|rappen|rp|snt|pence|gbx|[øö]re|¢"
)
CENTS = f"{_CENTS_IN_WORDS}|c|p"
_MMBTU_PER_GJ = Fraction(10**9, 1_055_055_853)
MMBTU_PER_MWH = float(Fraction(36, 10) * _MMBTU_PER_GJ)
_WATT: dict[str, Fraction | int] = {
    "": Fraction(1, 10**6),
    "k|kilo": Fraction(1, 1000),
    "m|mega": 1,
    "g|giga": 1000,
    "t": 10**6,
}
# Each spelling, its size, and what it measures. The longer of two spellings comes first.
_ATOMS: dict[str, tuple[Fraction | int, str]] = {
    **{f"(?:{p}) ?w(?:atts?)?[- ]?h(?:ours?|r)?": (size, "MW h") for p, size in _WATT.items()},
    **{f"(?:{p})w(?:atts?|el?|med|avg|ac|dc|p)?": (size, "MW") for p, size in _WATT.items()},
    "m?mbtu|dth": (1, "heat"),  # in the power industry MBtu is a million too
    "btu": (Fraction(1, 10**6), "heat"),
    "therms?": (Fraction(1, 10), "heat"),
    "gj": (_MMBTU_PER_GJ, "heat"),
    "mj": (_MMBTU_PER_GJ / 1000, "heat"),
    "kj": (_MMBTU_PER_GJ / 10**6, "heat"),
    "kcal": (_MMBTU_PER_GJ * Fraction(41_868, 10**10), "heat"),
    "[km]var": (1, "reactive"),
    "mva": (1, "MVA"),
    "kva": (Fraction(1, 1000), "MVA"),
    "kv": (1, "kV"),
    "ohms?|ω": (1, "ohm"),
    r"k(?:[$€£]|eur|usd)": (1000, "money"),
    "mills?": (Fraction(1, 1000), "money"),
    _CENTS_IN_WORDS: (Fraction(1, 100), "money"),
    CURRENCIES: (1, "money"),
    r"%|percent|pct": (Fraction(1, 100), "share"),
    r"p\.?u": (1, "share"),
    "cfs|cumecs?": (1, "discharge"),
    "m3": (1000, "volume"),
    "gal(?:lons?)?": (Fraction(3_785_411_784, 10**9), "volume"),
    "lbs?": (Fraction(45_359_237, 10**11), "mass"),
    "lit(?:re|er)s?|l": (1, "volume"),
    "kg(?: ?co2e?)?": (Fraction(1, 1000), "mass"),
    "g(?: ?co2e?)?": (Fraction(1, 10**6), "mass"),
    "t(?:onnes?)?(?: ?co2e?)?": (1, "mass"),
    "deg(?:rees?)?|°": (1, "degree"),
    "weeks?": (168, "h"),
    **{f"{n} ?min(?:ute)?s?": (Fraction(n, 60), "h") for n in (5, 10, 15, 30)},
    "days?|d": (24, "h"),
    "hours?|hrs?|h": (1, "h"),
    "minutes?|mins?|m": (Fraction(1, 60), "h"),
    "seconds?|secs?|s": (Fraction(1, 3600), "h"),
    "rad(?:ians?)?": (1, ""),
    "r": (1, "money"),  # as some textbooks name their currency
    "c|p": (Fraction(1, 100), "money"),
    "万": (10_000, ""),
    "千": (1000, ""),
    "1(?![0-9])": (1, ""),
}
_SIZES = list(_ATOMS.values())
_ATOM = re.compile(rf"(?:{'|'.join(f'({atom})' for atom in _ATOMS)})(?:\^?(?P<square>2))?[-.·* ]*")
_TIME = re.compile(r"(?:hours?|hrs?|h|min|s)(?:\^?2)?")
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*+\))*+)\)|\[([^][]*+)\]")
_REMARK = re.compile(
    r"-?|net|gross|summer|winter|rated|nominal|installed|nameplate|electric(al)?|optional|required"
)
_SYMBOLS = "W Wh kW kWh MW MWh GW GWh MMBtu MBtu Btu GJ MJ kJ MVA MVAr EUR USD GBP"
_CAPITALISED = {symbol.lower(): symbol for symbol in _SYMBOLS.split()}
_LONGEST_UNIT = 40


class Unit(NamedTuple):
    size: Fraction  # in MW, hours, MMBtu, tonnes, litres and whole currency
    powers: frozenset[tuple[str, int]]

    def measures(self, like: str) -> bool:
        """Whether it is a unit of the same thing as another."""
        return self.powers == known_unit(like).powers

    def applied_to(self, value: float) -> float:
        return value * self.size.numerator / self.size.denominator


@functools.lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """None unless all of the text is understood."""
    text = re.sub(r"^in |[()]", "", spaced(text).replace("per unit", "pu"))
    text = re.sub(r"(?<![^ ])(el|e|th|thermal|net|gross)\b|(?<=wh)(el|th)\b", "", text)
    size = Fraction(1)
    powers = Counter[str]()
    for k, part in enumerate(re.split(r"/|per(?!cent)", text)):
        if len(text) > _LONGEST_UNIT or not text.strip() or (not (part := part.strip()) and k):
            return None
        while part:
            if not (atom := _ATOM.match(part)):
                return None
            factor, measured = next(s for s, t in zip(_SIZES, atom.groups(), strict=False) if t)
            power = (-1 if k else 1) * (2 if atom["square"] else 1)
            size *= Fraction(factor) ** power
            powers.update(dict.fromkeys(measured.split(), power))
            part = part[atom.end() :]
            is_product = measured in ("MW", "MW h") and _TIME.fullmatch(part)
            if part and measured and not is_product:
                return None  # a word such as `cold`, which is spelt with the letters of units
    return Unit(size, frozenset((name, power) for name, power in powers.items() if power))


def as_written(text: str) -> str:
    """With the capitals that the reading of a heading took away."""
    return re.sub("[a-z]+", lambda word: _CAPITALISED.get(word[0], word[0]), text)


def known_unit(text: str) -> Unit:
    unit = parse_unit(text)
    assert unit is not None
    return unit


def bracketed_units(heading: str) -> list[str]:
    """What a heading has in brackets, less remarks such as `(net)` or `(summer)`."""
    texts = ((round_ or square).strip() for round_, square in _BRACKETS.findall(spaced(heading)))
    return [text for text in texts if not _REMARK.fullmatch(text)]


def names_and_units(heading: str) -> Iterator[tuple[str, str]]:
    """Each way to read a heading as a squashed name and a unit, the longest name first."""
    bare = _BRACKETS.sub(" ", spaced(heading)).strip()
    inside = bracketed_units(heading)

    def reading(name: str, *units: str) -> tuple[str, str]:
        return squashed(name), " ".join({parse_unit(text) or text: text for text in units}.values())

    if qualifiers := [text for text in inside if text.isalpha() and not parse_unit(text)]:
        yield reading(" ".join([bare, *qualifiers]), *(t for t in inside if t not in qualifiers))
    yield reading(bare, *inside)
    cuts = [gap.end() for gap in re.finditer(r"[ ,:]+|(?<=\w)(?=[$€£%])", bare)]
    for cut in reversed(cuts[-6:]):
        if parse_unit(unit := bare[cut:]) and unit not in tuple("cdglmprt1"):
            yield reading(bare[:cut], unit, *inside)
    if first := re.match(r"([kmg]wh?) (.+)", bare):  # as in `MW Load`
        yield reading(first[2], first[1], *inside)
