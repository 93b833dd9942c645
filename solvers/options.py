"""How a problem is to be solved. Light to import, so that the command line can use it."""

from dataclasses import dataclass
from enum import StrEnum

OPTIMAL_GAP = 1e-6  # a schedule proven to be this near the least cost is called optimal


class Method(StrEnum):
    AUTO = "auto"
    CLPSO = "clpso"


@dataclass(frozen=True)
class Options:
    method: Method = Method.AUTO
    time_limit_seconds: float = 10.0
    seed: int = 0
    refine: bool | None = None  # None: `auto` refines, and a named method runs alone
    max_rounds: int | None = None
    gap_target: float = OPTIMAL_GAP
    threads: int = 2

    @property
    def refines(self) -> bool:
        return self.method == Method.AUTO if self.refine is None else self.refine
