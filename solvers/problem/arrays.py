"""Names for array types.

Shapes are written with T for intervals, N for units, and M for members: units, stores, then ties.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
