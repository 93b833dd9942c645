"""From the text of each row's time to a day and a time on the wall clock."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from scheduler.domain.measures import Stamp
from scheduler.files.cells.headings import spaced
from scheduler.files.hints import Hints, RowError, Say
from scheduler.files.series.spelling import DAY, Clock, day_number, is_day_first, read_clock, split

HOUR = 3600
_SAYS = {
    Stamp.END: re.compile(r"(?<![a-z])(end(s|ing|e)?|he|to|until|bis|fin)(?![a-z])"),
    Stamp.START: re.compile(
        r"(?<![a-z])(start(s|ing)?|begin(s|n|ning)?|hb|from|von|d[eé]but)(?![a-z])"
    ),
}
_NUMBER = re.compile(r"(?:he|hb|h|sp|p)? ?(\d{1,3})(?:\.0+)? ?([abx*]|dst)?")
PERIOD_WORDS = re.compile(r"period|interval|(?<![a-z])(sp|isp|ptu|mtu|block|slot)(?![a-z])")
_PERIOD_SECONDS = (3600, 1800, 900, 600, 300)


@dataclass(frozen=True, eq=False)
class Stamps:
    days: list[int]  # since 1970
    clocks: list[Clock]
    stamp: Stamp
    step: int | None = None  # in seconds, if the rows are numbered hours or periods
    counts_elapsed: bool = False  # whether those numbers more likely count time than name it
    is_daily: bool = False  # whether the rows have dates alone
    is_monthly: bool = False  # whether those stand for whole months


def stamp_named_in(heading: str) -> Stamp | None:
    heading = re.sub(r"\d\s*(to|bis)\s*\d", "", heading)  # as in "Hour (1 to 24)"
    named = [stamp for stamp, pattern in _SAYS.items() if pattern.search(spaced(heading))]
    return named[0] if len(named) == 1 else None


def read_days(texts: Sequence[str], hints: Hints, say: Say) -> tuple[list[int], list[str]]:
    """Each text's day, and what follows its date."""
    pairs = [split(text) for text in texts]
    day_first = is_day_first(dict.fromkeys(date for date, _ in pairs if date), hints.day_first, say)
    order = "day first" if day_first else "month first"
    days = []
    for row, (date, _) in enumerate(pairs):
        if date is None or (day := day_number(date, day_first)) is None:
            other_way = date is not None and day_number(date, not day_first) is not None
            raise RowError(
                row, f"{texts[row]!r} is not a date" + (f" with the {order}" if other_way else "")
            )
        days.append(day)
    return days, [rest for _, rest in pairs]


def read_clocks(texts: Sequence[str], *, is_alone: bool) -> list[Clock]:
    """After a date, 10:00-11:00 is a range if the part after the dash moves on from row to row."""
    tails = Counter(text.rpartition("-")[2] for text in dict.fromkeys(texts))
    are_two_ranges = len(tails) == tails.total() == 2 and _are_short(texts)
    are_ranges = is_alone or len(tails) > 2 or are_two_ranges
    distinct = {text: read_clock(text, are_ranges) for text in dict.fromkeys(texts)}
    clocks = []
    for row, text in enumerate(texts):
        if (clock := distinct[text]) is None:
            raise RowError(row, f"{text!r} is not a time of day" if text else "has no time of day")
        clocks.append(clock)
    return clocks


def _are_short(texts: Sequence[str]) -> bool:
    return all((c := read_clock(text, True)) and c.length and c.length <= HOUR for text in texts)


def read_stamps(
    texts: Sequence[str],
    beside: Sequence[str] | None,
    heading: str,
    hints: Hints,
    interval_seconds: int,
    say: Say,
) -> Stamps:
    """`beside` is a column of times of day or of period numbers, for dates that have none."""
    days, rests = read_days(texts, hints, say)
    stated = hints.stamp or stamp_named_in(heading)
    if beside is None:
        if not any(rests):
            raise ValueError(
                "the dates have no time of day; name its column too, with --time-column"
            )
        clocks = read_clocks([rest or "00:00" for rest in rests], is_alone=False)  # as some drop it
    else:
        beside = [_without_day_zero(text.lower()) for text in beside]
        numbers = [_NUMBER.fullmatch(text) for text in beside]
        if all(numbers) and max(int(n[1]) for n in numbers if n) <= 300:
            counted = [(int(n[1]), n[2] not in (None, "a")) for n in numbers if n]
            if re.search(r"half.?hour", spaced(heading)):
                return _numbered(days, counted, stated, (HOUR // 2,), say, is_period=True)
            is_period = bool(PERIOD_WORDS.search(spaced(heading))) and "hour" not in heading.lower()
            steps = (*_PERIOD_SECONDS, interval_seconds)
            return _numbered(days, counted, stated, steps, say, is_period=is_period)
        width = 6 if any(t.isdigit() and len(t) > 4 for t in beside) else 4  # hhmmss or hhmm
        clocks = read_clocks([t.zfill(width) if t.isdigit() else t for t in beside], is_alone=True)
    for row in range(2, len(clocks)):  # a day that is closed by 00:00 under its own date
        earlier, before, now = (clock.seconds for clock in clocks[row - 2 : row + 1])
        is_late = days[row] == days[row - 1] and DAY - HOUR <= before < DAY
        if now == 0 and is_late and earlier < before and stated != Stamp.START:
            clocks[row] = clocks[row]._replace(seconds=DAY)
    return Stamps(days, clocks, _stamp(days, clocks, stated, say))


def _without_day_zero(text: str) -> str:
    """A workbook holds 24:00 as midnight after its first day."""
    return "24:00" if re.fullmatch(r"(1900-01-01|1899-12-31) 00:00:00", text) else text


def _stamp(days: list[int], clocks: list[Clock], stated: Stamp | None, say: Say) -> Stamp:
    if all(clock.length for clock in clocks):
        say("Times: ranges, from start to end.")
        return Stamp.START
    seconds = {clock.seconds for clock in clocks}
    if stated is None and DAY in seconds and 0 not in seconds:
        stated = Stamp.END
    if stated is None:
        walls = sorted({day * DAY + clock.seconds for day, clock in zip(days, clocks, strict=True)})
        if len(walls) > 2 and walls[-1] % DAY == 0 and walls[0] % DAY == usual_gap(walls):
            raise ValueError(
                "the times run from just after midnight to midnight, so each may mark the end of "
                "its interval; say --stamp end or --stamp start"
            )
        say("Times: taken to mark the start of each interval; say --stamp end if they do not.")
        return Stamp.START
    say(f"Times: mark the {stated} of each interval.")
    return stated


def usual_gap(rising: Sequence[int]) -> int | None:
    """The commonest gap of an hour at most, or the least of several. Longer ones are holes."""
    gaps = Counter(b - a for a, b in pairwise(rising))
    short = [gap for gap in gaps if 0 < gap <= HOUR]
    return min(short, key=lambda gap: (-gaps[gap], gap), default=None)


def _numbered(
    days: list[int],
    counted: list[tuple[int, bool]],
    stated: Stamp | None,
    steps: Sequence[int],
    say: Say,
    *,
    is_period: bool,
) -> Stamps:
    """A period has the first of `steps` that makes the day whole, or else the last."""
    least, most = min(n for n, _ in counted), max(n for n, _ in counted)
    step = HOUR
    if is_period or most > 25:
        whole_days = [s for s in steps if abs(most + (least == 0) - DAY // s) <= HOUR // s]
        step = whole_days[0] if whole_days else steps[-1]
        if (most - 1) * step > DAY + HOUR:
            raise ValueError(f"a day has no period {most} of {step // 60} minutes")
    if least == 0:
        first = 1 if stated == Stamp.END else 0
    elif is_period or most >= 24 or stated:
        first = 0 if stated == Stamp.START and not is_period and most < 24 else 1
    else:
        raise ValueError(
            f"hour {least} may start or end at {least}:00; say --stamp start or --stamp end"
        )
    say(f"Times: numbered periods of {step // 60} minutes; number {first} starts at midnight.")
    clocks = []
    before = 0
    for number, is_marked in counted:
        if step == HOUR and number == 25 and before in (1, 2, 3):  # the repeated hour, in its place
            number = before
            is_marked = True
        clocks.append(Clock((number - first) * step, tag="", is_marked=is_marked, is_bare=True))
        before = number
    return Stamps(days, clocks, Stamp.START, step, is_period)
