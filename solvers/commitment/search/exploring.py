"""What one task does in a round: perhaps a try, and then annealing."""

import math

import numpy as np

from solvers.commitment.annealing.anneal import Cooling, anneal
from solvers.commitment.annealing.estimates import Freed, estimate_around
from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.commitment.lagrangian.linearised import linearised, point_of
from solvers.commitment.lagrangian.market import Needs, paths_of
from solvers.commitment.lagrangian.pricing import Priced
from solvers.commitment.lagrangian.sweeps import AVAILABLE, Paths, new_scratch
from solvers.commitment.lagrangian.tries import Try, run_try
from solvers.commitment.priority_list.covering import covered
from solvers.commitment.priority_list.groups import keeping_groups
from solvers.commitment.search.crossing import crossed
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.rules import with_fixed
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.commitment.storage_dp.replanning import replan_with_store
from solvers.problem.arrays import Bools
from solvers.runtime.deadline import Deadline

# A pair is a range to draw from. A penalty of 1 doubles a usual price where a usual unit's output
# is lacking.
_FIRST_PENALTY = 0.01, 0.06
_LAST_PENALTY = 3.0
_FOR_RESERVE = 1.0, 4.0  # its penalty, over that for energy
_SWEEPS = 16, 50
_SWEPT_LEVELS = 8e6
_ODDS_AFRESH = 0.5
_SHARE_FREED = 0.3, 0.8
_NOISE = 0.001, 0.02  # by which a try afresh misjudges each unit, so that tries differ
_LOYALTY = 0.001  # to the best statuses, as a share of what a unit's output is worth
# A temperature of 1 is what a usual unit's output is worth in an interval, or up to an hour.
_TEMPERATURE = 0.005, 0.08
_COOLING = 20.0
_FOR_LACK = 0.1, 2.0  # times a usual price
_LACK_GROWTH = 20.0
_MOVES_A_CELL = 25
_MOST_MOVE_STEPS = 3e6  # moves times intervals
_MOST_ANNEALED_CELLS = 50_000
_OTHERS_ANNEALED = 10
_LEEWAY = 0.03, 1.0  # of its range, by which a store may move while units are annealed
_ODDS_OF_A_TRY = 0.5
_IDLE_ROUNDS = 2
_ROUNDS_A_TRY = 4  # where the storage DP takes the whole fleet, and the rest only mends its ramps
_UNITS_AMONG_MANY = 5  # where it does not
_FAR_ROUNDS = 2  # after those, a store is looked at more closely
_REACHES = [1.0, 0.5, 0.25]
_SIGNIFICANT = 1e-5  # of the cost


def joined(uc: UnitCommitment, one: Candidate, other: Candidate, deadline: Deadline) -> Candidate:
    """The better of two candidates, or their cheaper parts together."""
    best, worse = (other, one) if other.beats(one) else (one, other)
    if deadline.passed or (online := crossed(uc.rules, best, worse)) is None:
        return best
    both = covered(uc, online, deadline, near=best, insists=False)
    return both if both.beats(best) else best


def _with_changes(
    uc: UnitCommitment, start: Candidate, online: Bools, deadline: Deadline
) -> Candidate:
    """The candidate, with what pays of these statuses."""
    if (online == start.online).all():
        return start
    return joined(uc, start, covered(uc, online, deadline, near=start, insists=False), deadline)


class Explorer:
    """Improves a candidate of its own, and restarts when that is stuck.

    The one that `leads` makes every other restart from the best candidate of all.
    """

    def __init__(
        self, plant: FleetTables, rng: np.random.Generator, *, leads: bool, by_storage_dp: bool
    ) -> None:
        self._plant = plant
        self._rng = rng
        self._leads = leads
        self._by_storage_dp = by_storage_dp
        self._scratch = new_scratch(plant)
        self._has_been_on, self._has_been_off = np.zeros((2, len(plant.rules.out)), dtype=np.bool_)
        self._current: Candidate | None = None
        self._rounds = self._tries = self._restarts = self._idle_rounds = 0

    def resume(self, current: Candidate | None) -> None:
        self._current = current
        self._idle_rounds = 0

    def explore(
        self, uc: UnitCommitment, best: Candidate, priced: Priced, deadline: Deadline
    ) -> Candidate:
        """Return its best candidate since the last restart."""
        if self._idle_rounds == _IDLE_ROUNDS:
            self._restarts += 1
            self.resume(best if self._leads and self._restarts % 2 else None)
        before = self._current
        candidate = before or best
        self._rounds += 1
        if not self._by_storage_dp or self._rounds % _ROUNDS_A_TRY == 0:
            if before is None or self._rng.random() < _ODDS_OF_A_TRY:
                candidate = self._try(uc, candidate, priced, before is None, deadline)
            for ignores_outputs in (True, False):
                candidate = self._anneal(uc, candidate, priced, ignores_outputs, deadline)
        if uc.problem.couplings:
            candidate = self._replan(uc, candidate, priced, deadline)
        self._current = candidate if before is None else joined(uc, before, candidate, deadline)
        gained = before is None or self._current.beats(before, _SIGNIFICANT * abs(before.cost))
        self._idle_rounds = 0 if gained else self._idle_rounds + 1
        return self._current

    def _try(
        self,
        uc: UnitCommitment,
        near: Candidate,
        priced: Priced,
        is_afresh: bool,
        deadline: Deadline,
    ) -> Candidate:
        """Every other try aims at all that is asked, even where `near` falls short."""
        self._tries += 1
        is_relaxed = (self._tries + self._leads) % 2 == 0
        is_afresh |= self._rng.random() < _ODDS_AFRESH
        plant, needs = linearised(
            self._plant_for(uc, near),
            near,
            priced.point or point_of(near),
            priced.usual_price,
            is_relaxed=is_relaxed,
        )
        attempt = self._set_out(uc, near, priced, plant, needs, is_afresh)
        run_try(attempt, self._scratch, self._rng, deadline)
        if deadline.passed:
            return near
        return covered(uc, attempt.paths.online, deadline, near=near, insists=False)

    def _plant_for(self, uc: UnitCommitment, near: Candidate) -> FleetTables:
        return self._plant._replace(rules=keeping_groups(uc, near.online, self._rng))

    def _between(self, span: tuple[float, float]) -> float:
        return math.exp(self._rng.uniform(math.log(span[0]), math.log(span[1])))

    def _set_out(
        self,
        uc: UnitCommitment,
        best: Candidate,
        priced: Priced,
        plant: FleetTables,
        needs: Needs,
        is_afresh: bool,
    ) -> Try:
        """From the units planned alone, or from the best statuses with some units held."""
        rng = self._rng
        rules = plant.rules
        toll = uc.toll
        most_mw = uc.ranges.high
        keeps_rules = not (rules.must_on > priced.paths.online).any()
        keeps_rules &= not (rules.must_off & priced.paths.online).any()
        if keeps_rules and is_afresh:
            paths = Paths._make(values.copy() for values in priced.paths)
            noise = rng.normal(0, self._between(_NOISE) * (self._tries > 1), (len(most_mw), 1))
            toll = toll + noise * priced.usual_price * most_mw
        else:
            paths = paths_of(best, needs)
            is_held = rng.random((len(most_mw), 1)) > rng.uniform(*_SHARE_FREED)
            rules = with_fixed(rules, best.online, is_held & (not is_afresh))
            toll = toll + np.where(best.online, -_LOYALTY, _LOYALTY) * priced.usual_price * most_mw
        count = int(np.clip(_SWEPT_LEVELS / (len(self._plant.levels.mw) * toll.shape[1]), *_SWEEPS))
        penalties = np.geomspace(self._between(_FIRST_PENALTY), _LAST_PENALTY, count)
        penalties *= priced.usual_price / max(
            most_mw.max(axis=1)[uc.problem.switchable].mean(), 1e-6
        )
        penalties = np.outer(penalties, [1.0, self._between(_FOR_RESERVE)])
        market = needs.market(priced.price, paths, toll)
        return Try(plant._replace(rules=rules), market, paths, penalties)

    def _in_doubt(self, uc: UnitCommitment, *statuses: Bools) -> Bools:
        """(N,): the units that have been seen both on and off by choice, and a few others."""
        for online in statuses:
            self._has_been_on |= (online & uc.is_open).any(axis=1)
            self._has_been_off |= (~online & uc.is_open).any(axis=1)
        units = len(self._has_been_on)
        is_lucky = self._rng.random(units) < _OTHERS_ANNEALED / units
        in_doubt: Bools = (self._has_been_on & self._has_been_off) | is_lucky
        return in_doubt & uc.is_open.any(axis=1)

    def _anneal(
        self,
        uc: UnitCommitment,
        start: Candidate,
        priced: Priced,
        ignores_outputs: bool,
        deadline: Deadline,
    ) -> Candidate:
        rng = self._rng
        count = start.online.shape[1]
        units = np.flatnonzero(self._in_doubt(uc, start.online, priced.paths.online))
        units = np.sort(rng.permutation(units)[: _MOST_ANNEALED_CELLS // count])
        if deadline.passed or not units.size:
            return start
        plant, needs = linearised(
            self._plant_for(uc, start),
            start,
            point_of(start),
            priced.usual_price,
            is_relaxed=False,
            leeway=self._between(_LEEWAY) if uc.problem.couplings else 0.0,
        )
        estimates = estimate_around(
            plant, start, needs, uc.toll, Freed(units, ignores_outputs), priced.usual_price
        )
        worth = priced.usual_price * max(estimates.high.mean(), 1e-6)
        worth /= uc.problem.interval_hours ** rng.random()
        temperature = float(self._between(_TEMPERATURE) * worth)
        cooling = Cooling(
            moves=int(min(_MOVES_A_CELL * uc.is_open[units].sum(), _MOST_MOVE_STEPS / count)),
            first=temperature,
            last=temperature / _COOLING,
            for_lack=priced.price[AVAILABLE] + self._between(_FOR_LACK) * priced.usual_price,
            lack_growth=_LACK_GROWTH,
        )
        online = anneal(plant, estimates, start.online, cooling, rng, deadline.flag)
        return start if deadline.passed else _with_changes(uc, start, online, deadline)

    def _replan(
        self, uc: UnitCommitment, start: Candidate, priced: Priced, deadline: Deadline
    ) -> Candidate:
        in_doubt = self._in_doubt(uc, start.online, priced.paths.online)
        units = np.flatnonzero(uc.is_open.any(axis=1) if self._by_storage_dp else in_doubt)
        if deadline.passed or not units.size:
            return start
        plant = self._plant._replace(rules=uc.rules)
        share = self._rng.choice(_REACHES) if self._rounds > _FAR_ROUNDS else 1.0
        units = self._rng.permutation(units)[: None if self._by_storage_dp else _UNITS_AMONG_MANY]
        online = replan_with_store(
            uc, plant, start, units, priced.usual_price, share, self._rng, deadline
        )
        return start if online is None else _with_changes(uc, start, online, deadline)
