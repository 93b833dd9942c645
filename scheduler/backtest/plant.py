"""The simulated plant: it is given commitments, and gives readings and what happened."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Protocol

import numpy as np

from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Commitment, Reading, Span
from solvers.problem.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Operation:
    """What the members did in one interval."""

    output_mw: Floats  # (M,): the mean of each
    online: Bools  # (N,)


class Plant(Protocol):
    """It is run through the period in time order, and is pickled between batches of cycles."""

    @property
    def step(self) -> timedelta:
        """The longest that it runs before the daemon looks at its readings."""

    def run(self, commitment: Commitment, span: Span) -> Mapping[str, Reading]:
        """Work to the latest revision for a part of its interval, and read the meters after it."""

    def finish(self, commitment: Commitment) -> Operation:
        """Say what happened in an interval, once all of it has been run."""


@dataclass(frozen=True, eq=False)
class ObedientPlant:
    """Every member holds its setpoint, so that each store ends an interval as was committed."""

    fleet: Fleet
    step: timedelta

    def run(self, commitment: Commitment, span: Span) -> Mapping[str, Reading]:
        """A store's level is read only as an interval ends, where the model defines it."""
        stored_mwh = commitment.stored_mwh if span.end == commitment.end else {}
        return {
            name: Reading(span.end, mw, stored_mwh.get(name))
            for name, mw in commitment.setpoints_mw.items()
        }

    def finish(self, commitment: Commitment) -> Operation:
        output_mw = [commitment.setpoints_mw[name] for name in self.fleet.member_names]
        online = [commitment.statuses[name].online for name in self.fleet.unit_names]
        return Operation(np.array(output_mw), np.array(online, dtype=np.bool_))
