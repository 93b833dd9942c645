"""How many of its seeds a property test tries."""

import math
import os


def seeds(*bounds):
    """The first quarter of this range, so that the suite stays quick. CI takes all of it."""
    every = range(*bounds)
    if os.environ.get("DISPATCHD_TEST_ALL_SEEDS"):
        return every
    return every[: math.ceil(len(every) / 4)]
