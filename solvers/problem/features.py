"""What a problem may have beyond units, balance and reserve, which every method knows."""

from enum import Flag, auto


class Feature(Flag):
    """Each fast method declares those that it supports. The linear model supports them all."""

    NONE = 0
    STORES = auto()
    SHORT_INTERVAL = auto()  # the first is under way
    LINES = auto()
    # The forms of a constraint.
    UNITS_ON = auto()
    COVER = auto()
    FINAL_LEVELS = auto()
    ANY_CONSTRAINT = auto()
