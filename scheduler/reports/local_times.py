"""The times in a stored message, which are in UTC, put into the fleet's zone."""

import re
from collections.abc import Callable
from datetime import datetime

_UTC_TIME = re.compile(r"(?<= )\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")


def with_local_times(message: str, spell: Callable[[datetime], str]) -> str:
    return _UTC_TIME.sub(lambda time: spell(datetime.fromisoformat(time[0])), message)
