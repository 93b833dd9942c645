"""The keys of Kron's loss formula, and their checks."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from scheduler.domain.fleet.keys import Number, Table
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.measures import MAX_MW
from solvers.problem.units import Losses


class LossKeys(Table):
    """With p the units' outputs, per unit on base_mva:  loss = p' b p + b0' p + b00."""

    base_mva: Annotated[float, Field(gt=0, le=MAX_MW)]
    b: list[list[Number]]
    b0: list[Number] = Field(default=[])
    b00: Number = 0.0

    def check(self, units: Sequence[UnitKeys]) -> None:
        size = len(units)
        wanted = f"losses: b: must be {size} by {size}, a row and a column for each unit"
        if len(self.b) != size:
            raise ValueError(f"{wanted}, but has {len(self.b)} rows")
        for number, row in enumerate(self.b, 1):
            if len(row) != size:
                raise ValueError(f"{wanted}, but row {number} has {len(row)} entries")
        if self.b0 and len(self.b0) != size:
            raise ValueError(f"losses: b0: has {len(self.b0)} entries for {size} units")
        b = np.array(self.b) / self.base_mva
        max_mw = np.array([unit.max_mw for unit in units])
        marginal = np.maximum(b + b.T, 0) @ max_mw + np.array(self.b0 or 0.0)
        if marginal.max() >= 1:
            raise ValueError(
                f"losses: b: one more MW from unit {units[marginal.argmax()].name!r} could "
                "add more than a MW of loss; check that b is per unit on base_mva"
            )

    def formula(self) -> Losses:
        b0 = np.array(self.b0 or [0.0] * len(self.b))
        return Losses(np.array(self.b) / self.base_mva, b0, self.b00 * self.base_mva)
