"""What happened in the period, as the input tables would have held it."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from scheduler.domain.records.inputs import Availability, Forecast, Span
from scheduler.domain.records.series import NamedRows, Rows

_DAY = timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Past:
    demand_mw: Mapping[datetime, float]
    availability: Sequence[Availability] = ()
    line_availability: Sequence[Availability] = ()
    prices: NamedRows = field(default_factory=dict)
    inflow: NamedRows = field(default_factory=dict)
    reserve_mw: float = 0.0  # the least
    reserve_ratio: float = 0.0  # of the demand

    def forecast(self, demand_mw: float) -> Forecast:
        return Forecast(demand_mw, max(self.reserve_mw, self.reserve_ratio * demand_mw))

    def within(self, span: Span) -> "Past":
        """All that planning within a span can use, so that a long past slows no cycle."""
        return replace(
            self,
            demand_mw={t: mw for t, mw in self.demand_mw.items() if span.start <= t < span.end},
            availability=_touching(self.availability, span),
            line_availability=_touching(self.line_availability, span),
            prices={name: _holding(rows, span) for name, rows in self.prices.items()},
            inflow={name: _holding(rows, span) for name, rows in self.inflow.items()},
        )


def _touching(rows: Sequence[Availability], span: Span) -> list[Availability]:
    return [r for r in rows if r.starts_at < span.end and (r.ends_at or span.end) > span.start]


def _holding(rows: Rows, span: Span) -> Rows:
    """With the row after, and the day before, which may have to repeat (dispatch rule 17)."""
    starts = sorted(rows)
    since = min(span.start, *starts[-1:], span.end) - _DAY
    first, last = (bisect.bisect_left(starts, moment) for moment in (since, span.end))
    return {start: rows[start] for start in starts[max(first - 1, 0) : last + 1]}
