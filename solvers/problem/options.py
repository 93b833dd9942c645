"""How a problem is to be solved. Light to import, so that the command line can use it."""

from dataclasses import dataclass
from enum import StrEnum

OPTIMAL_GAP = 1e-6  # a schedule proven to be this near the least cost is called optimal
DEFAULT_SECONDS = 10.0


class Method(StrEnum):
    AUTO = "auto"
    CLPSO = "clpso"
    SEA = "sea"
    QTABLE = "qtable"


class Strategy(StrEnum):
    D1 = "d1"
    D2 = "d2"
    D3 = "d3"


class Learner(StrEnum):
    EPSILON_GREEDY = "epsilon-greedy"
    PURSUIT = "pursuit"
    TRACES = "traces"
    EXACT = "exact"


@dataclass(frozen=True)
class Options:
    """None leaves a choice to the method."""

    method: Method = Method.AUTO
    time_limit_seconds: float | None = None
    seed: int = 0
    refine: bool | None = None
    max_rounds: int | None = None
    gap_target: float = OPTIMAL_GAP
    threads: int = 2
    strategy: Strategy = Strategy.D3
    variant: int = 3
    population: int = 40
    iterations: int | None = None
    learner: Learner = Learner.EXACT
    step_mw: float | None = None
    episodes: int | None = None
    noise: float = 0.0
    memory_limit_mb: float = 256.0
    min_saving_ratio: float = 2e-4  # of the cost: for less, a warm start's starts and stops stay
    with_starts: bool = False  # only for compiling: a fleet with switchable units is to come

    @property
    def refines(self) -> bool:
        return self.method == Method.AUTO if self.refine is None else self.refine

    @property
    def seconds(self) -> float:
        return DEFAULT_SECONDS if self.time_limit_seconds is None else self.time_limit_seconds


class RefusedError(Exception):
    """The options ask for more than a stated limit allows. The message says what would do."""
