"""The two ways a function is compiled, and two things that all searches need."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, register_jitable

from solvers import kernel_cache
from solvers.arrays import Ints

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile an entry point called from Python. It is cached, and releases the GIL."""
    folder = kernel_cache.folder()
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")  # read once, by the decorator
    try:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        return cast("_Function", numba.njit(cache=folder is not None, **options)(function))
    finally:
        numba.config.CACHE_DIR = configured


def step(function: _Function) -> _Function:
    """Compile a part of a kernel. It must neither allocate nor return an array.

    That lets numba drop reference counting, which otherwise costs two atomic operations
    for every array of every named tuple on every call.
    """
    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    return cast("_Function", register_jitable(**options)(function))


def _load_atomically(_typing_context: Any, array_type: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array = context.make_array(array_type)(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 8)

    return numba.int64(array_type), generate


_load = intrinsic(_load_atomically)


@step
def is_set(flag: Ints) -> bool:
    """Read a flag that another thread sets. A plain read would be hoisted out of its loop."""
    return bool(_load(flag) != 0)


@step
def draw(rng: np.random.Generator, count: int) -> int:
    """A whole number from 0 to count - 1."""
    return int(rng.random() * count)
