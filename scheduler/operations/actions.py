"""What an operator may do, checked and recorded. The next run answers it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo

from scheduler.cycles.lease import active_daemon
from scheduler.cycles.reading.limits import read_limits
from scheduler.domain.calendar.times import FOREVER, local
from scheduler.domain.errors import InputError
from scheduler.domain.records.actions import Act, Action
from scheduler.domain.records.inputs import Commitment, Span, line_spellings
from scheduler.domain.records.limits import LimitKind, LimitSource, StandingLimit
from scheduler.domain.validation import find_name
from scheduler.operations.permitted import check_cap, check_pin
from scheduler.planning.inputs.standing import of_action
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.inputs import actions
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.runs import withdrawals
from scheduler.store.runs.schedules import read_commitments
from solvers.problem.verdict import TOLERANCE_MW

_SOON = timedelta(days=1)
_CAPS = (LimitKind.OUTAGE, LimitKind.DERATE, LimitKind.LINE_OUTAGE, LimitKind.LINE_DERATE)


@dataclass(frozen=True)
class Signature:
    """Who acts, when and why."""

    actor: str
    now: datetime
    reason: str | None


@dataclass(frozen=True)
class Done:
    action: Action
    limits: Sequence[StandingLimit] = ()  # that it set or lifted, as they were given
    withdrawn: Sequence[Commitment] = ()
    begun: Commitment | None = None  # one that was asked for too, and stays

    @property
    def outcome(self) -> Sequence[StandingLimit]:
        """The limits as the action leaves them. One that is cancelled ends where it starts."""
        if self.action.action in (Act.OUTAGE, Act.PIN):
            return self.limits
        end = self.action.starts_at
        return [replace(limit, ends_at=max(end, limit.starts_at or end)) for limit in self.limits]


@dataclass(frozen=True)
class Aftermath:
    """What an operator should know after acting on a member."""

    other_limits: Sequence[StandingLimit]
    min_mw: float
    above_derate: Sequence[Commitment]  # which a derate does not revise
    has_daemon: bool


class Desk:
    """One action on a fleet, within one writing transaction."""

    def __init__(self, connection: Connection, name: str, zone: tzinfo, by: Signature) -> None:
        actions.take_turn(connection, name)
        self._connection = connection
        self._name = name
        self._zone = zone
        self._by = by
        self._fleet = load_fleet(connection, name).fleet

    def outage(self, name: str, start: datetime, end: datetime | None, max_mw: float) -> Done:
        action = self._on(Act.OUTAGE, name)
        check_cap(self._fleet, action, max_mw)
        return self._set(action, start, end, max_mw)

    def pin(self, name: str, start: datetime, end: datetime | None, mw: float) -> Done:
        members = {member.name: member for member in self._fleet.members}
        check_pin(members[find_name(name, members)], mw)
        if end is not None and start < end <= self._by.now:
            raise InputError(f"--to: {self._local(end)} has passed, and a pin changes no past")
        return self._set(self._on(Act.PIN, name), start, end, mw + 0.0)

    def end_outage(self, name: str, start: datetime | None, end: datetime) -> Done:
        """End those in force, or else the one that is coming. `start` picks one by its start.

        A derate outlasts the end of a full outage on top of it.
        """
        action = self._on(Act.END_OUTAGE, name, Act.OUTAGE)
        held = self._holding(action, Act.OUTAGE, min(end, self._by.now))
        if not held:
            raise InputError(
                f"no operator's outage of {name!r} is in force or coming{self._fed(action)}"
            )
        begun = [outage for outage in held if outage.starts_at <= self._by.now]
        full = [outage for outage in begun if outage.mw == 0 and outage.holds_until > self._by.now]
        chosen = full or begun or (held if len(held) == 1 else [])
        if start is not None:
            chosen = [outage for outage in held if _is_same_minute(outage.starts_at, start)]
        if not chosen:
            starts = ", ".join(self._local(outage.starts_at) for outage in held)
            raise InputError(f"--from must pick an outage of {name!r} by its start: {starts}")
        if not (sooner := [outage for outage in chosen if outage.holds_until > end]):
            raise InputError(
                f"the outage of {name!r} ends by {self._local(end)} as it is; "
                "to make it longer, enter another"
            )
        return self._lift(replace(action, starts_at=end), sooner)

    def release(self, name: str) -> Done:
        action = self._on(Act.RELEASE, name, Act.PIN)
        if not (held := self._holding(action, Act.PIN, self._by.now)):
            raise InputError(f"no pin of {name!r} is in force or coming")
        return self._lift(replace(action, starts_at=self._by.now), held)

    def withdraw(self, since: datetime) -> Done:
        """Those that start at or after a time, and have not begun."""
        now = self._by.now
        earliest = max(since, now)
        commitments = read_commitments(self._connection, self._name, earliest)
        later = [part for part in commitments if part.start >= earliest]
        running = next(
            (part for part in commitments if part.start < now and earliest < part.end), None
        )
        if not later and running:
            raise InputError(
                f"the commitment for {self._local(running.start)} has begun, and there is no "
                "later one to take back; `dispatchd redispatch` revises it"
            )
        if not later:
            raise InputError(f"no commitment starts at or after {self._local(earliest)}")
        action = self._record(Action(Act.WITHDRAW, starts_at=later[0].start, ends_at=later[-1].end))
        withdrawals.withdraw(self._connection, self._name, action.starts_at, action.id)
        begun = running if running and since <= running.start else None
        return Done(action, withdrawn=later, begun=begun)

    def _on(self, act: Act, name: str, lifts: Act | None = None) -> Action:
        """What has left the fleet can still have its outage or pin lifted."""
        known: dict[str, Action] = {}
        lines = self._fleet.network.lines if self._fleet.network else []
        held = actions.read_holding(self._connection, self._name, Span(self._by.now, FOREVER))
        held = [order for order in held if order.action == lifts]
        if act in (Act.OUTAGE, Act.END_OUTAGE):
            names = [*(line.name for line in lines), *(order.line for order in held if order.line)]
            known = {typed: Action(act, line=line) for typed, line in line_spellings(names).items()}
        for unit in [*self._fleet.member_names, *(order.unit for order in held if order.unit)]:
            known[unit] = Action(act, unit=unit)
        return known[find_name(name, known, "unit or line" if lines else "unit")]

    def _holding(self, action: Action, act: Act, since: datetime) -> list[Action]:
        held = actions.read_holding(self._connection, self._name, Span(since, FOREVER))
        return [a for a in held if (a.action, a.unit, a.line) == (act, action.unit, action.line)]

    def _fed(self, action: Action) -> str:
        now = self._by.now
        limits = read_limits(self._connection, self._name, self._fleet, now, now + _SOON)
        caps = (limit for limit in limits if limit.is_about(action) and limit.kind in _CAPS)
        if (cap := next(caps, None)) is None:
            return ""
        remedy = "`fleet load`" if cap.source == LimitSource.FLEET else "a newer row"
        return f". Its {cap.kind.replace('_', ' ')} comes from {cap.source}, and {remedy} lifts it"

    def _set(self, action: Action, start: datetime, end: datetime | None, mw: float) -> Done:
        if end is not None and end <= start:
            raise InputError(
                f"--to ({self._local(end)}) must be later than --from ({self._local(start)})"
            )
        action = replace(action, starts_at=start, ends_at=end, holds_until=end or FOREVER, mw=mw)
        action = self._record(action)
        return Done(action, [of_action(action)])

    def _lift(self, action: Action, held: Sequence[Action]) -> Done:
        action = self._record(action)
        actions.lift(self._connection, held, action)
        return Done(action, list(map(of_action, held)))

    def _record(self, action: Action) -> Action:
        by = self._by
        signed = replace(action, actor=by.actor, acted_at=by.now, reason=by.reason)
        return actions.record(self._connection, self._name, signed)

    def _local(self, moment: datetime) -> str:
        return local(moment, self._zone)


def _is_same_minute(one: datetime, other: datetime) -> bool:
    """Times are shown to the minute, so that is how they are typed back."""
    return one.replace(second=0, microsecond=0) == other.replace(second=0, microsecond=0)


def read_aftermath(connection: Connection, settings: Settings, action: Action) -> Aftermath:
    name = settings.fleet.name
    fleet = load_fleet(connection, name).fleet
    until = max(action.acted_at, action.starts_at) + _SOON
    min_mw = next((unit.min_mw for unit in fleet.units if unit.name == action.unit), 0.0)
    is_derate = action.action == Act.OUTAGE and action.mw > 0 and action.mw >= min_mw
    limits = read_limits(connection, name, fleet, action.acted_at, until) if action.subject else []
    others = [limit for limit in limits if limit.is_about(action) and limit.action_id != action.id]
    return Aftermath(
        other_limits=[limit for limit in others if limit.kind != LimitKind.FORECAST],
        min_mw=min_mw,
        above_derate=_above(connection, name, action) if is_derate else [],
        has_daemon=active_daemon(connection, name) is not None,
    )


def _above(connection: Connection, fleet: str, derate: Action) -> list[Commitment]:
    return [
        part
        for part in read_commitments(connection, fleet, derate.acted_at)
        if derate.overlaps(max(part.start, derate.acted_at), part.end)
        and abs(part.setpoints_mw.get(derate.unit or "", 0.0)) > derate.mw + TOLERANCE_MW
    ]
