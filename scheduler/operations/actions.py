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
        return [replace(own, ends_at=max(end, own.starts_at or end)) for own in self.limits]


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
        self._connection, self._name, self._zone, self._by = connection, name, zone, by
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
        begun = [own for own in held if own.starts_at <= self._by.now]
        full = [own for own in begun if own.mw == 0 and own.holds_until > self._by.now]
        chosen = full or begun or (held if len(held) == 1 else [])
        if start is not None:
            chosen = [own for own in held if _is_same_minute(own.starts_at, start)]
        if not chosen:
            starts = ", ".join(self._local(own.starts_at) for own in held)
            raise InputError(f"--from must pick an outage of {name!r} by its start: {starts}")
        if not (sooner := [own for own in chosen if own.holds_until > end]):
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
        found = read_commitments(self._connection, self._name, max(since, now))
        later = [own for own in found if own.start >= max(since, now)]
        running = next(
            (own for own in found if own.start < now < own.end and since < own.end), None
        )
        if not later and running:
            raise InputError(
                f"the commitment for {self._local(running.start)} has begun, and there is no "
                "later one to take back; `dispatchd redispatch` revises it"
            )
        if not later:
            raise InputError(f"no commitment starts at or after {self._local(max(since, now))}")
        action = self._record(Action(Act.WITHDRAW, starts_at=later[0].start, ends_at=later[-1].end))
        withdrawals.withdraw(self._connection, self._name, action.starts_at, action.id)
        return Done(
            action, withdrawn=later, begun=running if running and since <= running.start else None
        )

    def _on(self, act: Act, name: str, lifts: Act | None = None) -> Action:
        """What has left the fleet can still have its outage or pin lifted."""
        known: dict[str, Action] = {}
        lines = self._fleet.network.lines if self._fleet.network else []
        held = actions.read_holding(self._connection, self._name, Span(self._by.now, FOREVER))
        held = [own for own in held if own.action == lifts]
        if act in (Act.OUTAGE, Act.END_OUTAGE):
            names = [*(own.name for own in lines), *(own.line for own in held if own.line)]
            known = {typed: Action(act, line=line) for typed, line in line_spellings(names).items()}
        for unit in [*self._fleet.member_names, *(own.unit for own in held if own.unit)]:
            known[unit] = Action(act, unit=unit)
        return known[find_name(name, known, "unit or line" if lines else "unit")]

    def _holding(self, action: Action, act: Act, since: datetime) -> list[Action]:
        found = actions.read_holding(self._connection, self._name, Span(since, FOREVER))
        return [a for a in found if (a.action, a.unit, a.line) == (act, action.unit, action.line)]

    def _fed(self, action: Action) -> str:
        now = self._by.now
        limits = read_limits(self._connection, self._name, self._fleet, now, now + _SOON)
        caps = (own for own in limits if own.is_about(action) and own.kind in _CAPS)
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
        return Done(action := self._record(action), [of_action(action)])

    def _lift(self, action: Action, held: Sequence[Action]) -> Done:
        actions.lift(self._connection, held, action := self._record(action))
        return Done(action, [of_action(own) for own in held])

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
    name, now = settings.fleet.name, action.acted_at
    fleet = load_fleet(connection, name).fleet
    until = max(now, action.starts_at) + _SOON
    min_mw = next((unit.min_mw for unit in fleet.units if unit.name == action.unit), 0.0)
    is_derate = action.action == Act.OUTAGE and action.mw > 0 and action.mw >= min_mw
    return Aftermath(
        [
            own
            for own in (read_limits(connection, name, fleet, now, until) if action.subject else [])
            if own.is_about(action)
            and own.action_id != action.id
            and own.kind != LimitKind.FORECAST
        ],
        min_mw,
        _above(connection, name, action) if is_derate else [],
        has_daemon=active_daemon(connection, name) is not None,
    )


def _above(connection: Connection, fleet: str, derate: Action) -> list[Commitment]:
    return [
        own
        for own in read_commitments(connection, fleet, derate.acted_at)
        if derate.overlaps(max(own.start, derate.acted_at), own.end)
        and abs(own.setpoints_mw.get(derate.unit or "", 0.0)) > derate.mw + TOLERANCE_MW
    ]
