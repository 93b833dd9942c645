"""Which parts of a fleet are asked for, of a file that is not in the project's own format."""

from typing import Any, NamedTuple

Keys = dict[str, Any]


class Parts(NamedTuple):
    starts: bool = False
    network: bool = False
    demand: bool = False
    readings: bool = False  # whether to say how each column was read
