"""How a problem is to be solved. Light to import, so that the command line can use it."""

from dataclasses import dataclass
from enum import StrEnum


class Method(StrEnum):
    AUTO = "auto"
    CLPSO = "clpso"


@dataclass(frozen=True)
class Options:
    method: Method = Method.AUTO
    time_limit_seconds: float = 10.0
    seed: int = 0
