"""Reading the rows of `forecast.query` as a demand file's would be read."""

import math
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from scheduler.domain.calendar.times import zone_of_flag
from scheduler.domain.measures import is_usable
from scheduler.domain.records.inputs import Forecast
from scheduler.files.cells.workbooks import as_text
from scheduler.files.hints import Hints, silent
from scheduler.files.series.placing import place
from scheduler.files.series.resampling import resample
from scheduler.files.series.stamps import read_stamps
from scheduler.settings import ForecastSettings


def forecast_from_rows(
    rows: Sequence[Sequence[Any]], settings: ForecastSettings, seconds: int
) -> dict[datetime, Forecast]:
    """Of two rows for one time the later wins, so a query can order by when each was issued."""
    if not rows:
        return {}
    texts = [as_text(row[0]) for row in rows]
    stamps = read_stamps(texts, None, "", Hints(stamp=settings.stamp), seconds, silent)
    placed = place(stamps, zone_of_flag(settings.timezone), [1.0] * len(rows), seconds)
    newest = {t: row for t, row in zip(placed.starts, rows, strict=True) if t is not None}

    def column(number: int) -> dict[datetime, float]:
        mw = {
            t: settings.unit.in_mw(_number(row[number]), placed.step) for t, row in newest.items()
        }
        spans = {t: (placed.step, value) for t, value in mw.items() if is_usable(value)}
        return resample(spans, seconds).mw

    reserve_mw = {}
    if len(rows[0]) == 3:  # an unusable amount must stay so, since an absent one asks for none
        asked = {t: (placed.step, 0.0) for t, row in newest.items() if row[2] not in (None, "")}
        reserve_mw = dict.fromkeys(resample(asked, seconds).mw, math.nan) | column(2)
    return {start: Forecast(mw, reserve_mw.get(start)) for start, mw in column(1).items()}


def _number(value: object) -> float:
    try:
        return float(value) if isinstance(value, int | float | Decimal | str) else math.nan
    except ValueError:
        return math.nan
