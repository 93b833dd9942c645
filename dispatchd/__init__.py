"""The Python API: load a case, solve it, and get a pandas frame.

The names in `__all__` are public. The packages `solvers` and `scheduler` are not.
"""

from typing import TYPE_CHECKING

__all__ = ["Case", "InputError", "Result", "load_case", "solve"]

if TYPE_CHECKING:
    from dispatchd._api import Case, Result, load_case, solve
    from scheduler.domain.errors import InputError
else:

    def __getattr__(name: str) -> object:
        """Imported on first use, since the command starts in this package too."""
        if name not in __all__:
            raise AttributeError(f"module 'dispatchd' has no attribute {name!r}")
        from dispatchd._packages import require_own_packages

        require_own_packages()
        from dispatchd import _api

        return getattr(_api, name)

    def __dir__() -> list[str]:
        return __all__
