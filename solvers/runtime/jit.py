"""The two ways a function is compiled, and the small steps that all searches need."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, overload, register_jitable

from solvers.problem.arrays import Floats, Ints
from solvers.runtime import kernel_cache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_STEP_OPTIONS = {"_nrt": False, "forceinline": True, "error_model": "numpy"}


class Kernel:
    """An entry point called from Python: compiled, unless the caller is `interpreted`.

    An argument with parts that numba cannot take leaves them out in its `for_kernels`.
    """

    def __init__(self, compiled: Any) -> None:
        self.compiled = compiled
        self.name = f"{compiled.py_func.__module__}.{compiled.py_func.__name__}"

    def __call__(self, *given: Any) -> Any:
        arguments = tuple(getattr(argument, "for_kernels", argument) for argument in given)
        if (on_call := _on_interpreted_call.get()) is None:
            return self.compiled(*arguments)
        on_call(self, arguments)
        with np.errstate(all="ignore"):  # as in compiled code, 1 / 0 is just infinite
            return self.compiled.py_func(*arguments)


_OnCall = Callable[[Kernel, tuple[Any, ...]], object]
_on_interpreted_call: ContextVar[_OnCall | None] = ContextVar("on_call", default=None)


@contextmanager
def interpreted(on_call: _OnCall = lambda _kernel, _arguments: None) -> Iterator[None]:
    """Run this thread's kernels as plain Python: the same answers, slowly, with no compiling."""
    token = _on_interpreted_call.set(on_call)
    try:
        yield
    finally:
        _on_interpreted_call.reset(token)


def kernel(function: _Function) -> _Function:
    """Compile an entry point on first use. It is cached, and releases the GIL."""
    folder = kernel_cache.cache_folder()
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")  # read once, by the decorator
    try:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        return cast("_Function", Kernel(numba.njit(cache=folder is not None, **options)(function)))
    finally:
        numba.config.CACHE_DIR = configured


def step(function: _Function) -> _Function:
    """Compile a part of a kernel. It must neither allocate nor return an array.

    That lets numba drop reference counting, which otherwise costs two atomic operations
    for every array of every named tuple on every call.
    """
    return cast("_Function", register_jitable(**_STEP_OPTIONS)(function))


def _load_atomically(_typing_context: Any, array_type: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array = context.make_array(array_type)(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 8)

    return numba.int64(array_type), generate


_load = intrinsic(_load_atomically)


def is_set(flag: Ints) -> bool:
    """Whether a search must stop. An interpreted one always must, being so slow."""
    return bool(flag[0]) or _on_interpreted_call.get() is not None


def _compiled_is_set(flag: Any) -> Any:
    """Another thread sets the flag, and a plain read would be hoisted out of its loop."""
    return lambda flag: _load(flag) != 0


overload(is_set, jit_options=_STEP_OPTIONS, strict=False)(_compiled_is_set)


@step
def draw(rng: np.random.Generator, count: int) -> int:
    """A whole number from 0 to count - 1."""
    return int(rng.random() * count)


@step
def copy_into(target: Floats, source: Floats) -> None:
    """`target[:] = source` for one row, which a step cannot write: numba might allocate for it."""
    for i in range(len(source)):
        target[i] = source[i]
